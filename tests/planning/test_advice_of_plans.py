"""What a plan says beside its numbers, and whether its advice works as typed."""

import ast
import io
import re
import shlex
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

import phasetype as ph
from phasetype.planning import _giving_up, _queue_models, _quiet_fits
from phasetype.planning._mismatch_causes import Figure, cause_in_order
from phasetype.planning._single_day_bursts import burst_notes, costly_bursts

from command import in_process
from pages import Page

pytestmark = [
    pytest.mark.no_kernels,
    pytest.mark.filterwarnings("ignore::phasetype.QueueWarning"),
    pytest.mark.filterwarnings("ignore::phasetype.TraceWarning"),
]

HOUR, DAY = 3600, 86400
MONDAY = datetime(2026, 3, 2)


@pytest.fixture(autouse=True)
def small_models(monkeypatch):
    """The sizes of a real plan take seconds."""
    fit = _quiet_fits.fit_quietly
    monkeypatch.setattr(
        _quiet_fits, "fit_quietly", lambda *a, **k: fit(*a, **k | {"most_phases": 2})
    )
    monkeypatch.setattr(_queue_models, "_BUDGETS", (100_000, 100_000))
    for module in _queue_models, _giving_up:
        monkeypatch.setattr(module, "FOR_A_SHARE", 100_000)


def week(*bursts, seed=0):
    """Whole seconds at 30 an hour, and more in each (day, hour, count)."""
    rng = np.random.default_rng(seed)
    extra = [day * DAY + hour * HOUR + rng.integers(0, HOUR, n) for day, hour, n in bursts]
    return np.sort(np.concatenate([rng.integers(0, 7 * DAY, 7 * 24 * 30), *extra]))


def workload(times):
    service = np.random.default_rng(1).exponential(300, times.size)
    return ph.Workload(np.diff(times, prepend=0), service)


def offered(text):
    return [ast.literal_eval(each) for each in re.findall(r"`where=([^`]+)`", text)]


def test_each_day_with_a_burst_is_named_above_the_tables_and_can_be_left_out(tmp_path):
    times = week((2, 13, 300), (4, 17, 90))
    service = np.random.default_rng(1).exponential(300, times.size)
    rows = [
        f"{MONDAY + timedelta(seconds=at):%Y%m%d,%H:%M:%S},{took:.0f}\n"
        for at, took in zip(times.tolist(), service, strict=True)
    ]
    (path := tmp_path / "log.csv").write_text("date,time,took\n" + "".join(rows[::-1]))
    words = ["plan", path, "--arrival", "date+time", "--service", "took", "--target", "20"]
    words += ["--quantile", "0.8", "--every", "1h"]
    text = in_process(*words, "--report", report := tmp_path / "plan.html").stdout
    top = " ".join(text.partition("The wait that")[0].split())
    counts = np.bincount(times // HOUR).reshape(7, 24)
    for day, hour in (2, 13), (4, 17):
        usual = np.sort(np.delete(counts[:, hour], day))[3]
        said = (
            f"2026-03-0{2 + day} that interval had {counts[day, hour]} arrivals, against {usual} "
        )
        assert re.search(f"From {hour}:00 [^.]* on {said}", top)
    assert text.count("single day") == 2

    page = Page(report.read_text())
    assert page["caveats"].count("single day") == 2
    assert page.html.index('class="caveats"') < page.html.index("<img")
    assert "single day" not in page["notes"]
    assert "Sorted the rows" in page["warnings"]
    assert "#warnings" not in page.addresses

    advice = shlex.split(" ".join(re.findall(r"add (--where \S+)", top)))
    after = in_process(*words, *advice, "--json").json
    assert after["customers"] == counts[[0, 1, 3, 5, 6]].sum()
    assert "single day" not in " ".join(after["notes"])


@pytest.mark.parametrize(
    ("arrival", "form", "options"),
    [
        ("a", "%Y-%m-%d %H:%M:%S,", {}),
        ("a", "%Y-%m-%dT%H:%M:%SZ,", {}),
        ("a", "%d|%m|%Y %H%M%S,", {"time_format": "%d|%m|%Y %H%M%S"}),
        ("a+b", "%Y-%m-%d,%H:%M:%S", {}),
        ("a+b", "%d %b %Y,%H:%M:%S", {}),
        ("a+b", "%y%m%d,%H:%M:%S", {}),
        ("a+b", "%d%m%Y,%H:%M:%S", {}),
        ("a+b", "%y%m%d,%H:%M:%S", {"time_format": "%y%m%d"}),
        ("a", 1, {}),
        ("a", 1000, {"time_unit": "ms"}),
        ("a", 1000, {"time_unit": "ms", "unit": "min"}),
    ],
)
def test_the_condition_for_a_day_drops_that_day_however_it_is_written(arrival, form, options):
    times = week((2, 13, 300))
    cells = (
        f"{MONDAY + timedelta(seconds=at):{form}}"
        if isinstance(form, str)
        else f"{(20_514 * DAY + at) * form},"
        for at in times.tolist()
    )
    text = "a,b,took\n" + "".join(f"{each},1\n" for each in cells)
    log = ph.read_workload(io.StringIO(text), arrival, "took", **options)._log
    servers = [9 if hour == 13 else 3 for hour in range(24)]
    [note] = burst_notes(log, costly_bursts(log, servers), servers)
    assert ("on 2026-03-04 " if isinstance(form, str) else "on day 3 of the log ") in note
    rest = ph.read_workload(io.StringIO(text), arrival, "took", where=offered(note), **options)
    assert len(rest) == np.count_nonzero(times // DAY != 2)


@pytest.mark.parametrize("seed", range(5))
def test_chance_and_a_daily_rush_are_no_burst_on_one_day(seed):
    log = workload(week(*((day, 13, 300) for day in range(5)), seed=seed))._log
    assert costly_bursts(log, [3, 9] * 12) == costly_bursts(log, [9, 3] * 12) == []


def test_a_burst_that_costs_no_servers_is_not_named():
    assert costly_bursts(workload(week((2, 13, 300)))._log, [5] * 24) == []


def test_a_spike_on_every_day_is_pointed_out_without_blaming_one():
    plan = ph.plan(workload(week(*((day, 13, 300) for day in range(7)))), 20, 0.8, "1h")
    [text] = [text for text in plan.notes if text.startswith("From 13:00")]
    assert "over twice as many" in text
    assert "single day" not in text


@pytest.mark.parametrize(
    ("abandoned", "left", "stayed"),
    [
        ("how=HANG", ["HANG"], "OK"),
        (["how=HANG", "how=GAVE UP"], ["HANG", "GAVE UP"], "OK"),
        ("how!=OK", ["HANG", "BUSY"], "OK"),
        ("how>1", ["2", "3"], "1"),
        ("how", ["1"], "0"),
        ("how", ["yes", "True"], "no"),
    ],
)
def test_the_condition_for_those_who_left_at_once_drops_just_them(abandoned, left, stayed):
    rng, size = np.random.default_rng(0), 1500
    gave_up, waits = rng.random(size) < 0.3, rng.exponential(60, size) * (rng.random(size) < 0.6)
    marks = np.where(gave_up, rng.choice(left, size), stayed)
    rows = (f"{30 * at},{waits[at]},{marks[at]},100\n" for at in range(size))
    text = "at,q,how,took\n" + "".join(rows)

    def read(where=None):
        options = {"where": where, "patience": "q", "abandoned": abandoned}
        return ph.read_workload(io.StringIO(text), "at", "took", **options)

    [note] = _giving_up.leaving_at_once(read()._log)
    rest = read(offered(note))
    assert len(rest) == np.count_nonzero(~gave_up | (waits > 0))
    assert _giving_up.leaving_at_once(rest._log) == []


@pytest.fixture
def cyclic_plan():
    times = week(*((day, hour, 40) for day in range(7) for hour in range(9, 15)))
    log = workload(times)
    patience = np.random.default_rng(2).exponential(600, times.size)
    rows = zip(times, log.service, patience, strict=True)
    text = "at,took,limit\n" + "".join("{},{},{}\n".format(*row) for row in rows)
    log = ph.read_workload(io.StringIO(text), "at", "took", patience="limit", unit="s")
    return ph.plan(log, 0, 0.8, max_abandon=0.03)


def test_notes_give_units_and_say_why_they_change_the_servers_and_the_statistic(cyclic_plan):
    text = " ".join(cyclic_plan.notes)
    assert f"With {cyclic_plan.servers} servers the 80% wait is 0, so a smaller number" in text
    assert (
        "gives 0 s. A figure of 0 is too blunt to show why, so the rest compares the mean" in text
    )
    assert re.search(r"by time of day gives [\d.]+ s, so this cause alone .*explain", text)
    assert re.search(r"Fitted the patience: [^.]* mean [\d.]+ s,", text)
    assert re.search(r"Its mean rate is [\d.]+ arrivals per second", text)


def test_a_share_who_give_up_reads_the_same_in_a_note_and_in_the_table(cyclic_plan):
    table = [row | {"abandon_probability": 0.04451} for row in cyclic_plan.table]
    assert "4.46%" in str(replace(cyclic_plan, table=table))
    assert Figure(cyclic_plan._log, 1, 0.8, of_leaving=True).show(0.04451) == "4.46%"


def test_or_more_is_explained_only_where_it_appears():
    plan = ph.plan(workload(week()), 20, 0.8)
    assert "or more" not in " ".join(str(plan).split()).replace("load of 1 or more", "")
    table = [*plan.table[:-1], plan.table[-1] | {"model_high": None, "method": "simulation"}]
    assert 'Where it says "or more"' in " ".join(str(replace(plan, table=table)).split())


def test_a_model_with_another_answer_stands_above_the_tables(tmp_path):
    gaps = np.random.default_rng(0).exponential(60, 5000)
    plan = ph.plan(ph.Workload(gaps, 3 * np.roll(gaps, -1)), 20)
    assert "By the model alone" in str(plan).partition("The wait that")[0]
    assert sum("By the model alone" in text for text in plan.notes) == 1
    ph.save_report(plan, report := tmp_path / "plan.html")
    page = Page(report.read_text())
    assert "By the model alone" in page["caveats"]
    assert "#warnings" in page.addresses
    assert "By the model alone" in Page(plan._repr_html_())["caveats"]


def test_two_causes_that_offset_each_other_are_set_against_the_replay():
    rng = np.random.default_rng(0)
    busy = np.arange(20_000) // 200 % 2 == 1
    gaps = rng.exponential(np.where(busy, 0.5, 1.5))
    log = ph.Workload(gaps, rng.exponential(np.where(busy, 1.5, 2.9)))._log
    figure = Figure(log, 4, None)
    replay = figure.of(log)
    text = cause_in_order(figure, replay, replay / 1.5, "")
    assert text.count("so this cause alone is enough to explain the difference") == 2
    assert f"With both causes the replay gives {replay:.4g}, a smaller change than either" in text
