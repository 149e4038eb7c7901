"""The ways to put mass at zero into a model, and to take it out."""

import math

import pytest

import phasetype as ph
from phasetype.distributions._mass_at_zero import always_zero, positive_part, with_mass_at_zero


@pytest.mark.parametrize("stages", [2, 600])
@pytest.mark.parametrize(("zero", "rest"), [(0, 1), (1e-30, 1), (0.25, 0.75), (1, 1e-30)])
def test_both_shares_keep_their_digits(zero, rest, stages):
    for part in (ph.erlang(stages, stages / 4), ph.negative_binomial(stages, 0.5)):
        model = with_mass_at_zero(part, zero, rest)
        found = [model.mass_at_zero, model.sf(0), model.mean()]
        assert found == pytest.approx([zero, rest, rest * part.mean()], rel=1e-13, abs=0)


def test_the_positive_part_is_the_model_given_that_it_is_not_zero():
    share, part = positive_part(ph.PhaseType([0.25], [[-2]]))
    assert (share, part.sf(1)) == pytest.approx((0.25, math.exp(-2)), rel=1e-14)
    assert positive_part(part) == (1, part)


def test_a_time_that_is_always_zero_has_all_its_mass_there():
    assert (always_zero().mass_at_zero, always_zero(5).mean()) == (1, 0)
