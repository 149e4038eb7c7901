"""What the plots draw, read back from their axes."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from processes import BURSTY
from scipy import stats
from scipy.integrate import trapezoid

import phasetype as ph
from phasetype import plots

from pages import HOSTILE

pytestmark = [pytest.mark.no_kernels, pytest.mark.filterwarnings("ignore::phasetype.FitWarning")]

FUNCTIONS = plots.density, plots.cdf, plots.tail, plots.qq, plots.hazard
ERLANG, GAMMA = ph.erlang(3, 0.5), stats.gamma(3, scale=2)
VALUES = np.random.default_rng(0).gamma(3, 2, 50_000)


def draw(plot, *arguments, **options):
    ax = Figure((5.8, 3.7), layout="constrained").subplots()
    assert plot(*arguments, ax=ax, **options) is ax
    return ax


def line(ax, label):
    [found] = [each for each in ax.lines if each.get_label().startswith(label)]
    return np.asarray(found.get_xdata(), float), np.asarray(found.get_ydata(), float)


@pytest.mark.parametrize(
    ("plot", "function"),
    [
        (plots.density, GAMMA.pdf),
        (plots.cdf, GAMMA.cdf),
        (plots.tail, GAMMA.sf),
        (plots.hazard, lambda x: GAMMA.pdf(x) / GAMMA.sf(x)),
    ],
)
def test_a_curve_is_the_models_function(plot, function):
    ax = draw(plot, ERLANG, VALUES)
    x, y = line(ax, "erlang, 3 phases")
    assert y == pytest.approx(function(x), rel=1e-9, abs=1e-300)
    assert ax.get_xlabel() == "duration"
    assert ax.get_ylabel()


def test_the_estimates_are_the_datas():
    heights, edges, _ = draw(plots.density, ERLANG, VALUES).patches[0].get_data()
    shares = np.histogram(VALUES, edges)[0] / VALUES.size
    assert heights * np.diff(edges) == pytest.approx(shares, abs=1.5e-3)
    x, y = line(draw(plots.cdf, ERLANG, VALUES), "data")
    assert y == pytest.approx(stats.ecdf(VALUES).cdf.evaluate(x), abs=2e-3)
    x, y = line(draw(plots.hazard, ERLANG, VALUES), "data")
    assert y[3:15] == pytest.approx((GAMMA.pdf(x) / GAMMA.sf(x))[3:15], rel=0.08)
    x, y = line(draw(plots.qq, {"slow": 2 * ERLANG}, VALUES), "slow")
    assert y[40:80] == pytest.approx(2 * x[40:80], rel=0.03)


@pytest.mark.parametrize(
    ("trace", "first_edge", "heights"),
    [
        (ph.Trace([0, 8, 16], [40, 40, 20], upper=[8, 16, 24]), 0, {1: 0.05, 11: 0.05, 19: 0.025}),
        (ph.Trace([0, 1, 2, 3], [20, 40, 30, 10], resolution=1), 0, {0.2: 0.4, 2: 0.3}),
        (ph.Trace(np.linspace(6, 16, 1000), truncated_below=6), 6, {6.1: 0.1}),
    ],
)
def test_bars_cover_the_intervals_and_the_window_of_the_values(trace, first_edge, heights):
    bars, edges, _ = draw(plots.density, ERLANG, trace).patches[0].get_data()
    assert edges[0] == first_edge
    found = bars[np.searchsorted(edges, list(heights)) - 1]
    assert found == pytest.approx(list(heights.values()), rel=0.06)


def test_a_heavy_tail_gets_a_log_axis_on_which_areas_are_probabilities():
    fit = ph.fit(np.random.default_rng(0).lognormal(0, 2, 5000), 4)
    ax = draw(plots.density, fit)
    x, y = line(ax, "acyclic")
    assert ax.get_xscale() == "log"
    assert trapezoid(y, np.log10(x)) == pytest.approx(1, abs=0.01)
    assert draw(plots.density, fit, log=False).get_xscale() == "linear"
    assert draw(plots.density, ERLANG, VALUES).get_xscale() == "linear"


def test_censored_data_show_as_kaplan_meier():
    limits = np.random.default_rng(1).exponential(8, 300)
    times, ended = np.minimum(VALUES[:300], limits).round(1), VALUES[:300] < limits
    x, y = line(draw(plots.cdf, ERLANG, ph.Trace(times, observed=ended)), "Kaplan-Meier")
    expected = stats.ecdf(stats.CensoredData.right_censored(times, ~ended)).cdf
    assert y == pytest.approx(expected.evaluate(x + 1e-6), abs=1e-9)


def test_truncated_data_get_the_model_given_their_window():
    trace = ph.Trace(VALUES[(VALUES > 2) & (VALUES < 9)], truncated_below=2, truncated_above=9)
    x, y = line(draw(plots.density, ERLANG, trace), "erlang")
    assert y == pytest.approx(GAMMA.pdf(x) / (GAMMA.cdf(9) - GAMMA.cdf(2)))


def test_counts_show_their_probabilities():
    counts = np.random.default_rng(0).geometric(0.3, 20_000)
    x, y = line(draw(plots.density, ph.geometric(0.3), counts), "geometric")
    assert y == pytest.approx(stats.geom(0.3).pmf(x))
    ax = draw(plots.hazard, ph.geometric(0.3), counts)
    assert line(ax, "geometric")[1][1:] == pytest.approx(0.3)
    assert line(ax, "data")[1][:6] == pytest.approx(0.3, abs=0.03)


def test_the_points_drawn_do_not_grow_with_the_trace():
    summary = ph.summarize(VALUES)
    for _ in range(15):
        summary += summary
    assert summary.n > 1e9
    few, many = (line(draw(plots.tail, ERLANG, data), "data")[0] for data in (VALUES, summary))
    assert few.size == many.size < 3000


@pytest.mark.parametrize("method", ["auto", "em"])
def test_the_history_is_that_of_a_fit_stopped_earlier(method):
    start = ph.PhaseType([0.5, 0.3, 0.2], [[-0.1, 0.1, 0], [0, -1, 1], [0, 0, -2]])
    fit = ph.fit(VALUES[:60], init=start, method=method, max_iter=6)
    assert fit.history[-1] == fit.loglik
    assert fit.history.size == fit.iterations + 1
    left = line(draw(plots.convergence, fit), "stopped")[1]
    assert np.all(np.diff(left) < 0)
    if method == "em":
        assert fit.history[0] == pytest.approx(start.logpdf(VALUES[:60]).sum(), abs=1e-6)


def test_bic_is_lowest_at_the_true_size():
    ax = draw(plots.bic, ph.fit(VALUES[:2000]))
    x, y = line(ax, "BIC")
    assert x[y == 0].tolist() == line(ax, "chosen")[0].tolist() == [3]


def test_the_diagram_names_every_rate():
    ax = draw(plots.phase_diagram, ph.PhaseType([0.2, 0.4], [[-7, 7], [3, -8]]))
    assert {text.get_text() for text in ax.texts} == {"", "1", "2", "0.2", "0.4", "7", "3", "5"}
    assert "mass at zero: 0.4" in ax.get_xlabel()
    matrix = draw(plots.phase_diagram, ph.hypoexponential(np.arange(1.0, 31))).images[0].get_array()
    assert matrix.compressed().tolist() == list(range(1, 31))


def test_the_plots_of_m_m_1_are_its_formulas():
    queue = ph.Queue(0.6, ph.exponential(1))
    heights = [bar.get_height() for bar in draw(plots.queue_length, queue).patches]
    assert heights == pytest.approx(0.4 * 0.6 ** np.arange(len(heights)))
    ax = draw(plots.wait_against_load, queue)
    load, mean = line(ax, "mean")
    assert mean == pytest.approx(load / (1 - load))
    assert line(ax, "99%")[1] == pytest.approx(np.log(100 * load) / (1 - load))
    assert np.isnan(line(ax, "90%")[1][0])


def test_a_posteriors_band_holds_the_truth():
    post = ph.posterior(VALUES[:400], arrival_rate=0.1, sweeps=3000, rng=0).with_prediction_draws(
        200
    )
    ax = draw(plots.posterior_band, post, data=VALUES[:400], level=0.99)
    band = ax.collections[0].get_paths()[0]
    assert all(band.contains_point((x, GAMMA.pdf(x))) for x in (2, 5, 9, 14))
    bars = draw(plots.posterior_components, post).patches
    assert [bar.get_height() for bar in bars] == list(post.components.values())
    waits = line(draw(plots.posterior_band, post, "waiting_time", log=False), "predictive")[1]
    assert waits[0] == pytest.approx(0.4, abs=0.05)
    assert draw(plots.queue_length, post).patches[0].get_height() == pytest.approx(0.4, abs=0.05)


def test_a_long_legend_stays_clear_of_the_curves_and_keeps_names_as_text():
    names = [HOSTILE, "_hidden", "c" * 99, "d", "e"]
    ax = draw(plots.cdf, {name: ph.erlang(k, 1) for k, name in enumerate(names, 1)})
    FigureCanvasAgg(ax.figure).draw()
    legend = ax.get_legend()
    assert [text.get_text().strip() for text in legend.texts][:2] == names[:2]
    assert legend.get_window_extent().y0 >= ax.get_window_extent().y1 - 1e-6
    assert ax.figure.bbox.contains(*legend.get_window_extent().max - 1e-6)


@settings(max_examples=12)
@given(
    st.lists(st.sampled_from([0, 1, 1, 2, 3, 7.5, 1e4]), min_size=1, max_size=12).filter(any),
    st.sampled_from([1e-9, 1, 1e12]),
    st.sampled_from([{}, {"resolution": 0.5}, {"truncated_above": 2e4}]),
)
def test_any_small_trace_can_be_drawn(values, unit, seen):
    trace = ph.Trace(np.multiply(values, unit), **{name: x * unit for name, x in seen.items()})
    for plot in FUNCTIONS:
        ax = draw(plot, ph.exponential(1 / unit), trace)
        assert all(low < high < math.inf for low, high in (ax.get_xlim(), ax.get_ylim()))


@pytest.mark.parametrize(
    ("plot", "subject", "message"),
    [
        (plots.density, [1.0, 2.0], "The data are its second argument"),
        (plots.density, [], "needs a model or data"),
        (plots.cdf, ph.PhaseType([0], [[-1]]), "all of the mass is at zero"),
        (plots.qq, ERLANG, "needs a fit, or data"),
        (plots.bic, ERLANG, "the result of a fit"),
        (plots.phase_diagram, ph.maximum([ERLANG] * 6), "shows 1,000 at most"),
        (plots.wait_against_load, ERLANG, "takes a Queue"),
        (plots.posterior_band, ERLANG, "takes a Posterior"),
    ],
)
def test_a_plot_says_what_it_needs(plot, subject, message):
    with pytest.raises(ValueError, match=message):
        draw(plot, subject)


def test_the_dependence_of_a_long_path_is_drawn_on_that_of_its_process():
    gaps = BURSTY.rvs(400_000, 0)
    ax = draw(plots.autocorrelation, BURSTY, gaps)
    (lags, model), (_, data) = line(ax, "model"), line(ax, "the gaps")
    assert (lags[0], model[0]) == pytest.approx((1, 0.1830238727))
    assert data == pytest.approx(model, abs=0.01)
    ax = draw(plots.dispersion, BURSTY, ph.Workload(gaps, gaps))
    (windows, model), (_, data) = line(ax, "model"), line(ax, "the gaps")
    assert data[windows < 300] == pytest.approx(model[windows < 300], rel=0.1)
    assert draw(plots.dispersion, gaps).lines[0].get_label() == "the gaps"
    with pytest.raises(ValueError, match="takes an arrival process"):
        plots.autocorrelation(ERLANG)


def test_the_wait_against_the_load_of_a_fit_has_the_replay_s_points():
    fit = ph.fit_arrivals(BURSTY.rvs(5000, 0), 2)
    ax = draw(plots.wait_against_load, fit)
    drawn = [list(each.get_ydata()) for each in ax.lines[:4]]
    names = "model_p99", "replay_p99", "model_mean", "replay_mean"
    assert drawn == [[row[name] for row in fit.table] for name in names]


@pytest.mark.parametrize(("share", "text"), [(0.25, "25.0%"), (1e-5, "under 0.1%")])
def test_a_density_without_data_names_its_mass_at_zero(share, text):
    ax = draw(plots.density, {"service": ph.coxian([2], [], share), "plain": ERLANG})
    assert ax.get_legend_handles_labels()[1] == [f"service (and {text} at zero)", "plain"]
