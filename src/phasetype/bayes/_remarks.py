"""What a reader of a posterior must be told."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from phasetype.bayes._posterior import Posterior

_FEW_STABLE = 100


def doubts(post: "Posterior") -> Iterator[str]:
    sizes = post.components
    most = max(sizes)
    if len(sizes) > 1 and sizes[most] > max(0.2, sizes[most - 1]) and not post._run.prior_only:
        yield (
            f"The prior's limit of {most} components has the probability {sizes[most]:.2f}, so the "
            "data may ask for more. Raise max_components."
        )
    if post.draws.load is None:
        return
    stable = int(np.count_nonzero(post._loads < 1))
    if stable == 0:
        yield "No draw has a load below 1. The queue is unstable, and has no predictions."
    elif stable < _FEW_STABLE or post.stable_probability < 0.95:
        few = f", which only {stable} draws have" if stable < _FEW_STABLE else ""
        yield (
            f"The queue is stable only with the probability {post.stable_probability:.3g}. Its "
            f"predictions assume a load below 1{few}."
        )


def thinnings(post: "Posterior") -> Iterator[str]:
    size, used = post.draws.k.size, post._prediction_draws
    if post.thin > 1:
        yield f"One sweep in {post.thin:,} was kept as a draw."
    if used < size:
        yield (
            f"The service is predicted from {used:,} of the {size:,} draws, spread evenly by "
            "their means."
        )
    if post.draws.load is not None and used < (stable := np.count_nonzero(post._loads < 1)):
        yield (
            f"The queue is predicted from {used:,} of the {stable:,} stable draws, spread evenly "
            "by load."
        )
