"""`fit_many` and its table."""

import csv
import io
import json
import signal
import threading

import numpy as np
import pandas as pd
import pytest

import phasetype as ph

pytestmark = pytest.mark.no_kernels

RNG = np.random.default_rng(0)
TRACES = {f"host{shape}": RNG.gamma(shape, 1, 200) for shape in (1, 2, 10)}


def log_of(traces):
    rows = (f"{name},{float(x[i])!r}\n" for i in range(200) for name, x in traces.items())
    return io.StringIO("host,x\n" + "".join(rows))


def logliks(fits):
    return {name: fit.loglik for name, fit in fits.items()}


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_each_fit_is_that_of_fit(threads):
    expected = {name: ph.fit(values, 3, rng=5).loglik for name, values in TRACES.items()}
    assert logliks(ph.fit_many(TRACES, 3, threads=threads, rng=5)) == expected
    grouped = ph.fit_many(log_of(TRACES), 3, by="host", threads=threads, rng=5)
    assert (logliks(grouped), list(grouped)) == (expected, ["host1", "host2", "host10"])


def test_a_pandas_groupby_is_taken():
    frame = pd.read_csv(log_of(TRACES))
    fits = ph.fit_many(frame.groupby("host")["x"], 1)
    means = {row["group"]: row["mean"] for row in fits.rows()}
    assert means == pytest.approx({name: values.mean() for name, values in TRACES.items()})


@pytest.mark.poor_fit
def test_gaps_are_taken_within_each_group():
    times = {name: values.cumsum() for name, values in TRACES.items()}
    fits = ph.fit_many(ph.open_trace(log_of(times), "x", gaps=True), 2, by="host")
    assert logliks(fits) == {name: ph.fit(np.diff(x), 2).loglik for name, x in times.items()}


def test_a_bad_trace_is_reported_and_the_rest_finish(tmp_path):
    traces = {"negative": [1, -1], **TRACES, "empty": [], "lost": tmp_path / "none"}
    with pytest.warns(ph.FitWarning, match="3 of 6 traces could not be fitted"):
        fits = ph.fit_many(traces, 2)
    assert (list(fits), list(fits.failures)) == (list(TRACES), ["negative", "empty", "lost"])
    assert "Not fitted, negative: the value at index 1 is -1" in str(fits)
    assert [row["group"] for row in fits.rows()] == list(traces)


def test_a_table_is_not_saved_under_the_name_of_another_format(tmp_path):
    with pytest.raises(ValueError, match=r"not as \.xlsx"):
        ph.fit_many({"a": [1, 2]}, 1).save(tmp_path / "t.xlsx")


def test_a_bad_cell_fails_its_group_alone():
    log = io.StringIO("g,x\nNA,1\nb,2\nNA,3\nb,-2\nc,\nd,oops\n,4\n")
    with pytest.warns(UserWarning, match="2 rows with a missing|3 of 4 traces"):
        fits = ph.fit_many(log, 1, by="g")
    assert (list(fits), fits["NA"].dist.mean()) == (["NA"], pytest.approx(2))
    assert "line 5: x is -2" in fits.failures["b"]
    assert "no values" in fits.failures["c"]
    assert "line 7: x is 'oops'" in fits.failures["d"]


def test_each_group_may_start_from_its_last_model():
    last = ph.fit_many(TRACES, 2)
    again = ph.fit_many(TRACES, init=last, max_iter=3)
    assert logliks(again) == pytest.approx(logliks(last), rel=1e-9)
    assert {fit.phases for fit in again.values()} == {2}


def test_names_stay_text(tmp_path):
    names = ["=1+1", " @x", "-2", "a;=b", "\x1b[2J[red]", "\t=1"]
    fits = ph.fit_many(dict.fromkeys(names, TRACES["host1"]), 1)
    fits.save(tmp_path / "t.csv")
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    shown = ["'=1+1", "' @x", "'-2", "a;=b", r"\x1b[2J[red]", r"\t=1"]
    assert [row["group"] for row in rows] == shown
    assert float(rows[0]["loglik"]) == fits["-2"].loglik
    assert r"\x1b[2J[red]" in str(fits)
    fits.save(tmp_path / "t.json")
    assert [fit["group"] for fit in json.loads((tmp_path / "t.json").read_text())["fits"]] == names


@pytest.mark.parametrize(
    ("traces", "options", "cause"),
    [
        ({}, {}, "no traces"),
        ([1, 2], {}, "must map names"),
        (TRACES, {"phases": 0}, "phases is 0"),
        (TRACES, {"by": "x"}, "column of a file"),
        (((i, [1]) for i in range(10**9)), {}, "over 100,000 traces"),
        (io.StringIO("".join(f"g{i},1\n" for i in range(10**5))), {"by": 1}, "over 10,000 groups"),
    ],
)
def test_what_concerns_all_stops_all(traces, options, cause):
    with pytest.raises(ValueError, match=cause):
        ph.fit_many(traces, **options)


def test_ctrl_c_leaves_the_other_traces_unread():
    read = []

    def trace(name):
        read.append(name)
        yield TRACES["host2"]

    traces = {name: trace(name) for name in range(5000)}
    with pytest.raises(KeyboardInterrupt):
        ph.fit_many(traces, 6, threads=2, progress=lambda _: signal.default_int_handler(2, None))
    for thread in threading.enumerate():
        if thread.name == "phasetype-fit":
            thread.join()
    assert 0 < len(read) < 5000
