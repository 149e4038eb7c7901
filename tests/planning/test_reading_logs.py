import io
import pickle
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import phasetype as ph
from phasetype.traces._io import _sorting

from command import in_process

pytestmark = pytest.mark.no_kernels

BY_FINISH = """started,seconds
2026-03-02 09:00:10,5
2026-03-02 09:00:00,30
2026-03-02 09:00:50,4
2026-03-02 09:00:30,40
2026-03-02 09:01:20,6
"""


def file(text):
    stream = io.BytesIO(text.encode())
    stream.name = "log.csv"
    return stream


def test_a_log_in_order_of_completion_is_sorted_and_says_so():
    with pytest.warns(ph.TraceWarning, match="Sorted the rows by started: 2 of 5 rows.*line 3"):
        log = ph.read_workload(file(BY_FINISH), "started", "seconds", scale=2)
    assert log.gaps.tolist() == [0, 10, 20, 20, 30]
    assert log.service.tolist() == [60, 10, 80, 8, 12]
    assert "Sorted" in log.warnings[0]


def test_gaps_are_sorted_too_and_no_row_is_skipped():
    for flags in [], ["--skip-invalid"]:
        outcome = in_process(
            "summarize",
            "-",
            "--column",
            "started",
            "--gaps",
            "--json",
            *flags,
            stdin=BY_FINISH.encode(),
        )
        assert (outcome.json["n"], outcome.json["mean"]) == (4, pytest.approx(20))
        assert "Sorted" in outcome.stderr
        assert "skip-invalid" not in outcome.stderr


@pytest.mark.filterwarnings("ignore::phasetype.TraceWarning")
@given(st.lists(st.integers(0, 20), min_size=1, max_size=30))
def test_equal_instants_are_kept_in_the_order_of_the_file(seconds):
    rows = (f"{datetime(2026, 3, 2) + timedelta(seconds=s)},{i}.5" for i, s in enumerate(seconds))
    log = ph.read_workload(file("\n".join(["at,took", *rows])), "at", "took")
    assert_array_equal(log.service, np.argsort(seconds, kind="stable") + 0.5)
    assert_array_equal(log.gaps, np.diff(sorted(seconds), prepend=min(seconds)))


@pytest.fixture
def small_window(monkeypatch):
    monkeypatch.setattr(_sorting, "WINDOW", 200_000)
    monkeypatch.setattr(_sorting, "_BATCH", 30_000)


@pytest.mark.filterwarnings("ignore::phasetype.TraceWarning")
@pytest.mark.parametrize("disorder", ["none", "all", "late"])
def test_a_log_longer_than_the_window_and_than_memory_is_read_whole(
    tmp_path, small_window, disorder
):
    rng, size = np.random.default_rng(0), 2**20 + 200_000
    at, took = np.sort(rng.integers(0, size, size)), rng.exponential(50, size)
    delay = {"none": 0, "all": took, "late": took * (np.arange(size) > 900_000)}[disorder]
    rows = np.argsort(at + delay, kind="stable")
    path = tmp_path / "log"
    pq.write_table(pa.table({"at": at[rows], "took": took[rows]}), path, row_group_size=70_000)
    log, order = ph.read_workload(path, "at", "took"), rows[np.argsort(at[rows], kind="stable")]
    assert bool(log.warnings) == (disorder != "none")
    assert_array_equal(log.gaps, np.diff(at, prepend=at[0]))
    assert_array_equal(pickle.loads(pickle.dumps(log)).service, took[order])
    assert_array_equal(ph.read_trace(path, "at", gaps=True).values, np.diff(at))
    same = ph.Workload(log.gaps, log.service)
    assert_array_equal(log.replay(60, load=0.9).waits, same.replay(60, load=0.9).waits)


def test_a_row_too_far_from_its_place_names_the_limit(tmp_path, small_window):
    at = np.append(np.arange(1.0, 2_500_000), 0)
    pq.write_table(pa.table({"at": at, "took": at}), tmp_path / "log", row_group_size=70_000)
    with pytest.raises(
        ph.LimitError, match=r"row 2500000: at is earlier than in over 200,000"
    ) as error:
        ph.read_workload(tmp_path / "log", "at", "took", skip_invalid=True)
    assert "skip-invalid" not in str(error.value)


def test_groups_are_sorted_apart_and_need_no_common_order():
    text = "at,host\n5,a\n9,a\n1,b\n4,b\n"
    fits = ph.fit_many(ph.open_trace(file(text), "at", gaps=True), 1, by="host")
    assert [fit.dist.mean() for fit in fits.values()] == pytest.approx([4, 3])
    with pytest.warns(ph.TraceWarning, match="1 of 5 rows"):
        fits = ph.fit_many(ph.open_trace(file(text + "3,a\n"), "at", gaps=True), 1, by="host")
    assert [fit.dist.mean() for fit in fits.values()] == pytest.approx([3, 3])


def test_a_fault_after_sorting_names_its_own_line():
    text = "at\n# note\n10\n\n11\n0\n"
    with pytest.raises(ValueError, match="line 5"):
        ph.read_trace(file(text), "at", gaps=True, truncated_below=5)


def test_several_files_are_merged():
    parts = file("at,took\n0,1\n10,2\n"), file("took,at\n3,4\n")
    with pytest.warns(ph.TraceWarning, match="Sorted"):
        assert ph.read_workload(parts, "at", "took").service.tolist() == [1, 3, 2]
    with pytest.raises(ValueError, match="but in the files before it a number"):
        ph.read_workload([file("at,took\n0,1\n"), file("at,took\n2026-01-01,1\n")], "at", "took")


def test_service_comes_from_a_start_and_an_end():
    text = "in,begun,out\n9:00:00,9:00:30,9:02:30\n9:01:00,9:03:00,9:04:00\n"
    log = ph.read_workload(file(text), "in", start="begun", end="out", unit="min")
    assert (log.gaps.tolist(), log.service.tolist()) == ([0, 1], [2, 1])
    assert ph.read_workload(file(text), start="begun", end="out").gaps.tolist() == [0, 150]


@pytest.mark.parametrize(
    "days", [(990228, 990301), (990228.0, 990301.0), (19990228, 19990301), (28021999, "01031999")]
)
def test_dates_of_digits_beside_a_time_need_no_format(days):
    text = f"date,time,took\n{days[0]},23:59:00,1\n{days[1]},0:01:00,1\n"
    assert ph.read_workload(file(text), "date+time", "took").gaps.tolist() == [0, 120]


def test_digits_that_are_dates_in_two_orders_are_reported():
    text = "date,time,took\n260301,9:00:00,1\n260302,9:00:00,1\n"
    with pytest.warns(ph.TraceWarning, match="as %y%m%d. If they are %d%m%y"):
        assert ph.read_workload(file(text), "date+time", "took").gaps[1] == 86400
    log = ph.read_workload(file(text), "date+time", "took", time_format="%d%m%y")
    assert log.gaps[1] == 365 * 86400


def test_unix_time_in_milliseconds_is_pointed_out_and_the_advice_works():
    text = "at,took\n1772442000000,2\n1772442001000,2\n"
    with pytest.warns(ph.TraceWarning, match="`unit='ms'`.*`scale=1000`"):
        ph.read_workload(file(text), "at", "took")
    log = ph.read_workload(file(text), "at", "took", unit="ms", scale=1000)
    assert log.replay().waits.tolist() == [0, 1000]


GOOD = "at,took,kind\n2026-03-02 09:00:00,5,a\n"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2026-03-02 09:00:01,-3,a", "line 3: took is -3, but durations cannot be negative"),
        ("2026-03-02 09:00:01,,a", "line 3: took is missing"),
        ("2026-03-02 09:00:01,NA,a", "line 3: took is missing"),
        (",4,a", "line 3: at is missing"),
        ("yesterday,4,a", "line 3: at is 'yesterday', which is not a timestamp"),
        ("2026-03-02 09:00:01,4", "line 3 has 2 fields"),
    ],
)
def test_a_bad_row_is_named_and_can_be_skipped(row, cause):
    text = f"{GOOD}{row}\n2026-03-02 09:00:09,1,a\n2026-03-02 09:00:19,2,a\n"
    with pytest.raises(ValueError, match=f"{cause}.*`skip_invalid=True`"):
        ph.read_workload(file(text), "at", "took")
    with pytest.warns(ph.TraceWarning, match="Skipped 1 invalid row"):
        log = ph.read_workload(file(text), "at", "took", skip_invalid=True)
    assert log.gaps.tolist() == [0, 9, 10]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": "kind=b"}, "empty.*`where` left out 1 row.*include a"),
        ({"arrival": None}, "`arrival`. log.csv has at, took, kind"),
        ({"arrival": "when"}, "no column 'when' for `arrival`"),
        ({"service": "length"}, "no column 'length' for `service`"),
        ({"start": "at", "end": "at"}, "leave out `service`"),
        ({"scale": 0}, "`scale` is 0"),
        ({"scale": 1e308}, "line 2: took is 5, but after `scale`"),
        ({"weights": "took"}, "`weights` does not apply"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        ph.read_workload(file(GOOD), **{"arrival": "at", "service": "took"} | options)


@pytest.mark.parametrize(
    "options",
    [{}, {"censored_at": 7}, {"resolution": 1}, {"truncated_below": 0.5}, {"upper": "end"}],
)
def test_a_scale_multiplies_the_fitted_model(options):
    text = "x,end\n" + "".join(f"{x},{x + 2}\n" for x in (1, 2, 3, 5, 8, 13))
    plain, scaled = (
        ph.fit(ph.open_trace(file(text), "x", scale=k, **options), 1) for k in (1, 0.3)
    )
    assert scaled.dist.mean() == pytest.approx(0.3 * plain.dist.mean(), rel=1e-5)


def test_every_command_that_reads_a_table_takes_a_scale(tmp_path):
    values = np.random.default_rng(0).exponential(size=300)
    np.savetxt(path := tmp_path / "x.txt", values)
    (events := tmp_path / "events.csv").write_text("time,down\n0,0\n1,1\n3,0\n4,1\n")
    commands = {
        f"fit {path} -p 1": lambda out: out["model"]["T"][0][0] ** -1,
        f"compare {path} -p 1 --family acyclic": lambda out: 1 / out["fits"][0]["model"]["T"][0][0],
        f"summarize {path}": lambda out: out["mean"],
        f"queue {path} -p 1 --load 0.5": lambda out: out["waiting_time"]["mean"],
        f"changepoint {path}": lambda out: 1 / out["rate_before"],
        f"bayes {path} --sweeps 200": lambda out: out["mean_service"]["mean"],
        f"repair {events} --machines 2": lambda out: 1 / out["repair_rate"],
    }
    for command, figure in commands.items():
        plain, scaled = (in_process(*command.split(), "--scale", k, "--json").json for k in (1, 4))
        assert_allclose(figure(scaled), 4 * figure(plain), rtol=0.03, err_msg=command)
    ph.summarize(values).save(saved := tmp_path / "x.summary")
    assert "--scale cannot apply" in in_process("fit", saved, "--scale", 2).stderr
