"""What a fit says about a heavy tail, and that its advice works as it is typed."""

import re
import shlex

import numpy as np
import pytest
from scipy import stats

import phasetype as ph

from command import in_process

pytestmark = pytest.mark.no_kernels

ROUTE = 'fit these excesses with `phases=1` and `transform="pareto"`'


def body_and_tail():
    """The tail has the index 1.1."""
    rng = np.random.default_rng(0)
    return rng.permutation(np.r_[rng.gamma(9, 1, 29_000), 30 * (1 + rng.pareto(1.1, 1000))])


def warning(opening, *arguments, **options):
    with pytest.warns(ph.FitWarning) as caught:
        result = ph.fit(*arguments, **options)
    (text,) = (str(each.message) for each in caught if str(each.message).startswith(opening))
    return result, text


def words(printed):
    return " ".join(str(printed).split())


def test_a_tail_that_the_body_has_set_warns_and_the_remedy_works():
    x = body_and_tail()
    _, text = warning("The body has set", x, 1, transform="pareto")
    assert "the model's slope among those values" in text
    assert ROUTE in text
    threshold = float(re.search(r"values above ([\d.]+),", text)[1])
    found = ph.fit(excesses := x[x > threshold] - threshold, phases=1, transform="pareto")
    assert found.dist.tail_index == pytest.approx(1.1, rel=0.15)
    assert ph.goodness_of_fit(found, excesses, 39).pvalue > 0.05


@pytest.mark.parametrize("transform", ["pareto", "loglogistic"])
def test_a_tail_with_the_right_slope_at_the_wrong_height_warns(transform):
    rng = np.random.default_rng(0)
    x = stats.lomax(2).rvs(50_000, rng)
    x[x > np.quantile(x, 0.996)] *= 3
    result, text = warning("The model misses the data's tail", x, 1, transform=transform)
    level, own, theirs = map(
        float, re.search(r"([\d.]+)% quantile is (\S+), and theirs (\S+),", text).groups()
    )
    assert own == pytest.approx(result.dist.ppf(level / 100), rel=0.01)
    assert theirs == pytest.approx(np.quantile(x, level / 100), rel=0.05)
    assert "Do not use this model's tail" in text


def test_sound_power_tails_give_no_warning():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        x = stats.lomax(rng.uniform(0.5, 3)).rvs(int(10 ** rng.uniform(2.5, 5)), rng)
        assert ph.fit(x, 1, transform=["pareto", "loglogistic"][seed % 2]).warnings == ()


def test_an_infinite_mean_is_a_note_for_a_sound_fit_and_a_warning_for_a_poor_one():
    rng = np.random.default_rng(0)
    opening = "The model's mean is infinite"
    assert opening in str(ph.fit(stats.lomax(0.7).rvs(800, rng), 1, transform="pareto"))
    assert opening not in str(ph.fit(stats.lomax(1.5).rvs(800, rng), 1, transform="pareto"))
    x = rng.permutation(np.r_[rng.exponential(0.02, 300), stats.lomax(1.5).rvs(500, rng)])
    result, text = warning(opening, x, 1, transform="pareto")
    assert result.dist.mean() == np.inf
    assert "their true mean may be finite" in text
    assert str(result).count(opening) == 1


def test_a_scale_at_its_lower_bound_does_not_vouch_for_the_index():
    rng = np.random.default_rng(0)
    x = rng.permutation(np.r_[1 + rng.exponential(0.05, 150), stats.pareto(1.5).rvs(500, rng)])
    trace = ph.Trace(x, truncated_below=1)
    result, text = warning("The scale", trace, 1, transform="pareto")
    assert "lower bound" in text
    assert "Test the goodness of the fit before you rely on its tail index" in text
    assert ph.goodness_of_fit(result, trace, 39).pvalue < 0.05


def test_advice_on_a_spike_and_a_heavy_tail_ends_at_the_excesses():
    rng = np.random.default_rng(0)
    x = rng.permutation(np.r_[np.full(1500, 5.0), 5 * rng.pareto(1.3, 3500)])
    _, plain = warning("The fit", x)
    assert ROUTE in plain
    _, body = warning("The fit", x, transform="pareto")
    assert "comes nearest to the jump, without `transform`, but it has no power tail" in body


def test_a_heavy_tail_that_the_transform_did_not_follow_is_not_denied():
    rng = np.random.default_rng(0)
    x = rng.permutation(np.r_[rng.gamma(50, 1, 3000), 70 * (1 + rng.pareto(2.5, 60))])
    _, text = warning("The scale", x, 1, transform="pareto")
    assert "upper bound" in text
    assert "fit without it" not in text
    assert ROUTE in text


@pytest.mark.poor_fit
def test_a_shift_says_that_it_has_no_power_tail():
    x = stats.pareto(1.5).rvs(3000, np.random.default_rng(0))
    assert ROUTE in words(ph.fit(x, 3, transform="shift"))


def test_a_truncated_fit_prints_formulas_for_the_values_above_its_limit():
    x = 20 + np.random.default_rng(0).exponential(5, 4000)
    result, _ = warning("The model puts only", ph.Trace(x, truncated_below=20), 1)
    text = words(result)
    assert "The model holds only above 20," in text
    quantile, mean = (
        eval(code, {"dist": result.dist, "p": 0.1}) for code in re.findall(r"`(.*?)`", text)[:2]
    )
    assert mean == pytest.approx(x.mean())
    assert quantile == pytest.approx(20 + (x.mean() - 20) * np.log(10))
    assert "holds only above" not in str(ph.fit(x - 20, 1))


@pytest.mark.parametrize("above", [None, 30])
def test_rows_outside_the_window_are_told_how_to_go(above, tmp_path):
    np.savetxt(path := tmp_path / "x.txt", x := np.random.default_rng(0).exponential(10, 500))
    inside = np.count_nonzero((x >= 2) & (x <= (above or np.inf)))
    window = {"truncated_below": 2, "truncated_above": above}
    with pytest.raises(ValueError, match="outside its truncation window") as caught:
        ph.read_trace(path, **window)
    where = eval(re.search(r"`where=(.*?)`", str(caught.value))[1].replace("COLUMN", "1"))
    assert ph.read_trace(path, where=where, **window).values.size == inside

    command = "fit", path, "-p", 1, "--truncated-below", 2, *["--truncated-above", 30] * bool(above)
    flags = re.search(r"as in (.*), with the column", words(in_process(*command).stderr))[1]
    assert (
        in_process(*command, *shlex.split(flags.replace("COLUMN", "1")), "--json").json["n"]
        == inside
    )

    with pytest.raises(ValueError, match="or remove the value"):
        ph.Trace(x, **window)


def test_dependent_service_times_are_sent_to_the_replay():
    rng = np.random.default_rng(0)
    x = rng.exponential(np.repeat(rng.choice([1, 20], 40), 200))
    _, text = warning("The trace is strongly autocorrelated", x, objective="queue")
    assert "If they are service times, plan from the log itself and trust the plan's replay" in text


def test_the_printout_says_what_the_phases_of_a_transform_describe():
    x = stats.lomax(2, scale=3).rvs(500, np.random.default_rng(0))
    text = words(ph.fit(x, 1, transform="pareto"))
    assert "turns each value x into log(1 + x / scale), with scale = " in text
