"""What a reader of a posterior must be told."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from phasetype import _core
from phasetype._text import amount
from phasetype.bayes._rhat_and_ess import MOVES

if TYPE_CHECKING:
    from phasetype.bayes._posterior import Posterior

_FEW_STABLE = 100
#: Of every so many leaps that a chain proposes, one must be accepted.
_LEAPS_TRIED = 1000


def search_doubts(records: list[_core.ChainRecord]) -> Iterator[str]:
    """Chains that start in one mode agree, so R-hat shows neither of these."""
    missed = sum(record.search_missed for record in records)
    if missed > 0 and len(records) - missed < 2:
        yield (
            f"The search of {missed} of the {amount(len(records), 'chain')} missed the mixtures "
            "that fit best, so there may be better ones that all missed. Raise `burn_in`, which "
            "gives the search more time."
        )
    accepted, proposed = np.sum([record.tallies[MOVES.index("leap")] for record in records], axis=0)
    if accepted < proposed // _LEAPS_TRIED:
        yield (
            f"Only {accepted:,} of {proposed:,} leaps between the posterior's modes were accepted, "
            "so the chains may agree without having seen them all. Compare a run with another "
            "seed."
        )


def doubts(post: Posterior) -> Iterator[str]:
    sizes = post.components
    most = max(sizes)
    if len(sizes) > 1 and sizes[most] > max(0.2, sizes[most - 1]) and not post._run.prior_only:
        yield (
            f"The prior's limit of {most} components has the probability {sizes[most]:.2f}, so the "
            "data may need more. Raise the prior's max_components."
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


def thinnings(post: Posterior) -> Iterator[str]:
    size, used = post.draws.k.size, post._prediction_draws
    if post.thin > 1:
        yield f"One sweep in {post.thin:,} was kept as a draw."
    if used < size:
        yield (
            f"The service is predicted from {used:,} of the {size:,} draws. They were chosen "
            "to cover the range of its first two moments evenly."
        )
    if post.draws.load is not None and used < (stable := np.count_nonzero(post._loads < 1)):
        yield (
            f"The queue is predicted from {used:,} of the {stable:,} stable draws. They were "
            "chosen to cover the range of the mean wait and the load evenly."
        )
