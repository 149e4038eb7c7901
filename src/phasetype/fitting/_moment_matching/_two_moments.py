"""The match of the mean and the squared coefficient of variation, c^2.

For c^2 > 1, two exponentials have the weights w = (1 +- sqrt((c^2 - 1) / (c^2 + 1))) / 2 and the
rates 2 w / m1. For 1 / k <= c^2 < 1 / (k - 1), there are k stages of the rate (k - s) / m1, and
the first is skipped with probability s = (k c^2 - sqrt(k (1 + c^2) - k^2 c^2)) / (1 + c^2).
"""

from decimal import Decimal

from phasetype.distributions import erlang, exponential, hyperexponential
from phasetype.fitting._moment_matching._borders import ONE, near, stages_for
from phasetype.fitting._moment_matching._erlang_parts import ErlangPart, Match, finished, in_a_row


def two_moments(mean: Decimal, n2: Decimal, _: Decimal) -> Match:
    """Two exponentials with balanced means; or a mixture of Erlangs of k - 1 and k like stages."""
    k, scv = stages_for(n2), n2 - 1
    if near(n2, 1 + ONE / k):
        return erlang(k, float(k / mean)) if k > 1 else exponential(float(1 / mean)), ()
    if scv > 1:
        rare = (1 - ((scv - 1) / (scv + 1)).sqrt()) / 2
        weights = [1 - rare, rare]
        return hyperexponential(
            [float(w) for w in weights], [float(2 * w / mean) for w in weights]
        ), ()
    skipped = (k * scv - (k * n2 - k * k * scv).sqrt()) / n2
    stage = 1 / (k - skipped)
    return finished(
        in_a_row([ErlangPart(1 - skipped, 1, stage), ErlangPart(ONE, k - 1, stage)], mean)
    )
