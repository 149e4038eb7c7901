"""What results show in a notebook. Warnings are errors here, so a view that emits one fails."""

import math
import re
import subprocess
import sys
import warnings

import numpy as np
import pytest
from matplotlib import pyplot
from processes import BURSTY

import phasetype as ph
from phasetype._notebook import ShownInNotebook
from phasetype.report import _notebook_views, _render

from pages import HOSTILE, Page

pytestmark = pytest.mark.no_kernels

VALUES = np.random.default_rng(0).gamma(2, 5, 300)
UNIT = ph.exponential(1)
CLASSES = [(0.25, UNIT), (0.25, UNIT)]


def quietly(make):
    with warnings.catch_warnings(action="ignore"):
        return make()


def view(result):
    with warnings.catch_warnings(record=True, action="always") as caught:
        html = result._repr_html_()
    assert caught == []
    return Page(html)


def fit():
    return ph.fit(VALUES, 1)


def log():
    return ph.Workload(np.ones(2000), np.full(2000, 2.5))


#: How to make it, a part of its answer, and its plots.
RESULTS = {
    "FitResult": (fit, f"mean duration is {VALUES.mean():.3g}.", ["Density", "Tail"]),
    "Comparison": (
        lambda: ph.compare(VALUES, 2, ["erlang", "hyperexponential"]),
        "The best fit by BIC is erlang",
        ["Density", "Tail"],
    ),
    "FitTable": (
        lambda: ph.fit_many({"a": [1, 3], HOSTILE: [4, 8]}, phases=1),
        f"from 2, for a, to 6, for {HOSTILE}.",
        ["Density", "Tail"],
    ),
    "Queue": (
        lambda: ph.Queue(1, UNIT, 2),
        f"33.3% have to wait. The mean wait is 0.333; 95% wait at most {math.log(20 / 3):.3g}",
        ["Waiting time", "Queue length"],
    ),
    "Plan": (lambda: ph.plan(log(), 1), "3 servers let 95%", ["Arrivals", "Waiting time"]),
    "QueueRun": (lambda: log().replay(3), "0% have to wait", ["Waiting time"]),
    # Cobham's formula: 0.5 / (1 - 0.25), and that over 1 - 0.5.
    "PriorityQueue": (
        lambda: ph.PriorityQueue(CLASSES),
        "In class 1, the mean wait is 1.33,",
        ["Waiting time"],
    ),
    "PriorityRun": (
        lambda: ph.PriorityQueue(CLASSES).simulate(200_000),
        "In class 0, the mean wait is 0.6",
        ["Waiting time"],
    ),
    "MarkovianArrivalProcess": (
        lambda: ph.mmpp([[-1, 1], [3, -3]], [1, 5]),
        "rate of arrivals is 2.",
        ["Dispersion", "Autocorrelation"],
    ),
    "ArrivalFit": (
        lambda: ph.fit_arrivals(BURSTY.rvs(3000, 0), 2),
        "factor of 1.25 of the replay's",
        ["Wait against load", "Dispersion"],
    ),
    "Posterior": (
        lambda: ph.posterior(VALUES, arrival_rate=0.05, sweeps=1000),
        "is stable is over 99.9%",
        ["Service time", "Waiting time"],
    ),
    # The cdf of the data jumps from 0 to 1 at the model's median.
    "Measures": (lambda: ph.judge(UNIT, [math.log(2)] * 3), "about 50 percentage points", []),
    "GoodnessOfFit": (lambda: ph.goodness_of_fit(UNIT, VALUES, 39), "The data reject", []),
    "BootstrapResult": (
        lambda: ph.bootstrap(fit(), lambda dist: dist.mean(), 10),
        f"The estimate is {VALUES.mean():.5g}. Its 95% interval runs from",
        [],
    ),
}


def test_every_result_with_the_hook_is_tested():
    assert {kind.__name__ for kind in ShownInNotebook.__subclasses__()} - {
        "RegressionResult"
    } == set(RESULTS)


@pytest.mark.parametrize("name", RESULTS)
def test_a_view_has_the_answer_plots_and_tables_and_touches_nothing_else(name):
    make, answer, plots = RESULTS[name]
    result, figures = quietly(make), pyplot.get_fignums()
    page = view(result)
    assert type(result).__name__ == name
    assert answer in page["answer"]
    assert list(page.pictures) == plots
    assert page["td"]
    assert pyplot.get_fignums() == figures
    assert not page.has_markup_from_a_name
    assert not {tag for tag, _ in page.tags} & {"html", "body", "script", "link", "h1", "h2"}
    assert not any("id" in attributes for _, attributes in page.tags)
    selectors = ",".join(re.findall(r"([^{}]+)\{", page["style"])).split(",")
    assert all(selector.strip().startswith(".phasetype") for selector in selectors)


def test_a_view_shows_warnings_and_needs_no_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    page = view(quietly(lambda: ph.fit([0, *VALUES], 2)))
    assert "1 zero" in page["warnings"]
    assert "log-likelihood" in page["tables"]
    assert (page.pictures, page["absent"]) == ({}, "")


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(_render, "as_url", lambda draw: "data:,")


@pytest.mark.parametrize(
    "make",
    [
        lambda: ph.Queue(0.5, UNIT, method="simulation"),
        lambda: ph.Queue(0.5, UNIT, 2, arrival_batch=2),
        lambda: ph.PriorityQueue(CLASSES, 2),
    ],
)
def test_a_view_starts_no_simulation_but_shows_one_that_has_run(make, undrawn):
    queue = make()
    assert "leaves that to print(queue)" in view(queue)["answer"]
    assert not {"_run", "_solution"} & set(vars(queue))
    str(queue)
    assert "95% interval, low" in view(queue)["tables"]


def test_a_slow_exact_queue_is_approximated_and_left_unsolved(undrawn):
    service = ph.hyperexponential([0.5, 0.3, 0.2], [2, 1, 0.5])
    queue = ph.Queue(45 / service.mean(), service, 55)
    page = view(queue)
    assert "this view approximates" in page["notes"]
    assert "with its error, high" in page["tables"]
    assert queue.method == "exact"
    assert "waiting_time" not in vars(queue)


def test_infinite_and_unstable_results_have_views(undrawn):
    heavy = ph.TransformedPhaseType(ph.exponential(1.5), "pareto", 1)
    queue = ph.Queue(0.2, heavy, method="simulation")
    run = quietly(lambda: queue.simulate(10_000))
    assert "The mean wait is infinite" in view(run)["answer"]
    post = quietly(lambda: ph.posterior(VALUES, arrival_rate=1, sweeps=500))
    assert "grows without end" in view(post)["answer"]
    assert "of 1,073,741,824 states" in view(ph.superpose([BURSTY] * 30))["title"]


def test_long_tables_are_cut_and_failed_groups_named(undrawn):
    fits = quietly(lambda: ph.fit_many({k: [1, 2 + k] for k in range(70)}, phases=1))
    page = view(fits)
    assert sum(tag == "tr" for tag, _ in page.tags) == 1 + 50
    assert "the first 50 groups" in page["notes"]
    assert f"Not fitted, {HOSTILE}: empty" in view(ph.FitTable({HOSTILE: "empty"}))["warnings"]
    curve = quietly(lambda: ph.bootstrap(fit(), lambda dist: dist.sf(np.ones((8, 8))), 5))
    assert "14 more rows" in view(curve)["tables"]


def test_a_view_that_fails_leaves_the_plain_text(monkeypatch):
    monkeypatch.setitem(_notebook_views._QUICK_FINDINGS, ph.Queue, lambda queue: 1 / 0)
    assert ph.Queue(0.5, UNIT)._repr_html_() is None


def test_jinja_loads_with_the_first_view_and_pyplot_never():
    code = (
        "import sys, phasetype as ph; print('jinja2' in sys.modules);"
        "ph.Queue(0.5, ph.exponential(1))._repr_html_();"
        "print('jinja2' in sys.modules, 'matplotlib.pyplot' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.split() == ["False", "True", "False"]
