"""The forms that covariates take, in memory and in files."""

import json
import math
import os
import re
import subprocess

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import phasetype as ph
from phasetype.report._save import findings_of

from command import COMMAND, in_process

pytestmark = pytest.mark.no_kernels

#: Each cell of the design has one duration, 2^dose times 1, 3 or 5, so the fit is exact.
TABLE = {"dose": [0, 1, 0, 1, 0, 1], "ward": ["b", "b", "a", "a", "c", "c"]}
TIMES = [3, 6, 1, 2, 5, 10]
EXPECTED = pytest.approx(-np.log([2, 3, 5]), abs=1e-6)
CSV = "time,dose,ward\n3,0,b\n6,1,b\n1,0,a\n2,1,a\n5,0,c\n10,1,c\n"


def in_polars(kind):
    polars = pytest.importorskip("polars")
    return polars.DataFrame(TABLE).with_columns(polars.col("ward").cast(getattr(polars, kind)))


@pytest.mark.parametrize(
    "make",
    [
        lambda: TABLE,
        lambda: pd.DataFrame(TABLE, index=[5, 4, 3, 2, 1, 0]),
        lambda: pd.DataFrame(TABLE).astype({"dose": bool, "ward": "category"}),
        lambda: pd.DataFrame(TABLE).convert_dtypes(),
        lambda: pd.DataFrame(TABLE).to_records(index=False),
        lambda: pa.table(TABLE),
        lambda: pa.table(TABLE | {"ward": pa.array(TABLE["ward"]).dictionary_encode()}),
        lambda: in_polars("String"),
        lambda: in_polars("Categorical"),
    ],
)
def test_every_table_is_coded_alike(make):
    r = ph.regress(TIMES, table := make(), 1)
    assert (r.names, r.coefficients) == (("dose", "ward[T.b]", "ward[T.c]"), EXPECTED)
    if table is not TABLE:
        assert r.predict(table[1:2]).mean() == pytest.approx(6)


def test_rows_may_mix_numbers_and_words():
    r = ph.regress(TIMES, list(zip(*TABLE.values(), strict=True)), 1)
    assert (r.names, r.coefficients) == (("x1", "x2[T.b]", "x2[T.c]"), EXPECTED)


def test_a_categorical_type_sets_the_reference_and_makes_numbers_labels():
    ward = pd.Series(pd.Categorical([3, 3, 1, 1, 5, 5], [5, 9, 3, 1]), name="ward")
    r = ph.regress(TIMES, ward, 1)
    assert r.names == ("ward[T.3]", "ward[T.1]")
    assert r.predict({"ward": 3}).mean() == pytest.approx(4.5)


def test_a_case_is_given_in_any_form():
    r = ph.regress(TIMES, TABLE, 1)
    row = pd.DataFrame(TABLE).iloc[5]
    for x in {"ward": "c", "dose": 1, "other": None}, [1, "c"], np.array([1, 0, 1]), row, row[::-1]:
        assert r.predict(x).mean() == pytest.approx(10)
    for x, text in [
        ({"dose": 1}, "lacks the covariate 'ward'"),
        ([1, "d"], "no category 'd'. It has a, b, c"),
        (["c", "c"], "'dose' is a number"),
        ([math.nan, "c"], "'dose' is missing"),
        ([1], "a value for each of dose, ward"),
        (TABLE, "must be one case"),
    ]:
        with pytest.raises(ValueError, match=text):
            r.predict(x)


@pytest.mark.parametrize(
    ("column", "text"),
    [
        ([7] * 6, "'k' is constant"),
        (["u"] * 6, "'k' is constant"),
        ([1, 3, 1, 3, 1, 3], "'k' is collinear with 'dose', so"),
        ([1, 1, 0, 0, 1, 1], r"'k' is collinear with 'ward\[T.b\]', 'ward\[T.c\]', so"),
        ([1, 2, math.nan, 4, 5, 7], "'k' is missing at index 2"),
        (["u", None, "v", "u", "v", "v"], "'k' is missing at index 1"),
        (pd.array([1, pd.NA, 2, 3, 4, 9]), "'k' is missing at index 1"),
        (pd.Categorical(["u", None, "v", "u", "v", "v"]), "'k' is missing at index 1"),
        (pa.array(["u", None, "v", "u", "v", "v"]).dictionary_encode(), "'k' is missing at"),
        (np.ma.masked_equal([1, 2, 3, 4, 5, 7], 4), "'k' is missing at index 3"),
        ([1, 2, math.inf, 4, 5, 7], "'k' is infinite"),
        ([1, "u", 2, 3, 4, 5], "'k' holds int, str"),
        (np.arange(6).astype("M8[D]"), "'k' holds datetime64"),
        ([1, 2], "6 durations, but the covariate 'k' has 2"),
    ],
)
def test_a_bad_covariate_is_named(column, text):
    with pytest.raises(ValueError, match=text):
        ph.regress(TIMES, TABLE | {"k": column}, 1)


def test_a_label_for_each_row_is_past_the_limit():
    with pytest.raises(ph.LimitError, match="'id' there are 299 coefficients"):
        ph.regress(np.arange(1, 301), {"id": np.arange(300).astype(str)}, 1)


def command(path, text, *flags):
    path.write_text(text)
    return in_process("fit", path, "--phases", 1, *flags)


def coefficients(document):
    return [row["coefficient"] for row in document["coefficients"]]


def test_rows_that_the_reader_drops_lose_their_covariates(tmp_path):
    text = CSV.replace("\n1,", "\n,1,c\nNA,,\n-4,1,a\n9,0,z\n7,1,NA\n1,")
    flags = "--covariates", "dose,ward", "--where", "ward!=z", "--skip-invalid", "--json"
    found = command(tmp_path / "a.csv", text, *flags).json
    assert (found["n"], coefficients(found)) == (6, EXPECTED)
    assert found["references"] == {"ward": "a"}
    assert found["missing"] + found["skipped"] >= 3


def test_files_may_meet_their_labels_in_different_orders(tmp_path):
    frame = pd.DataFrame(TABLE | {"time": TIMES})
    frame[:3].to_csv(tmp_path / "a.csv", index=False)
    frame[3:].to_parquet(tmp_path / "b.parquet", index=False)
    r = ph.regress([tmp_path / "a.csv", tmp_path / "b.parquet"], ["C(dose)", "ward"], 1)
    assert (r.names[0], r.coefficients) == ("dose[T.1]", EXPECTED)


def test_the_command_takes_censoring_and_prints_the_table(tmp_path):
    text = "t,status,arm\n1,2,x\n3,2,x\n2,2,y\n6,1,y\n"
    outcome = command(tmp_path / "a.csv", text, "--covariates", "arm", "--observed", "status=2")
    assert f"arm[T.y] {-math.log(4):.4f} {math.sqrt(1.5):.4f}" in " ".join(outcome.stdout.split())


@pytest.mark.parametrize(
    ("text", "flags", "complaint"),
    [
        (CSV.replace("2,1,a", "2,,a"), ["dose,ward"], "line 5: dose is missing"),
        (CSV.replace("2,1,a", "2,1,NA"), ["dose,ward"], "line 5: ward is missing"),
        (CSV, ["dose,age"], "no column 'age' for --covariates"),
        (CSV, ["dose,dose"], "'dose' twice"),
        (CSV, ["dose,"], "must name columns"),
        (CSV, ["dose", "--by", "ward"], "no group could be fitted"),
        (CSV, ["dose", "--by", "dose"], "constant in each group"),
        (CSV, ["dose", "--test"], "leave out --covariates"),
        (CSV, ["dose", "--family", "erlang"], "--family does not go"),
    ],
)
def test_the_command_names_what_is_wrong(tmp_path, text, flags, complaint):
    outcome = command(tmp_path / "a.csv", text, "--covariates", *flags)
    assert outcome.status != 0
    assert complaint in outcome.stderr


def test_a_row_with_pandas_intervals_is_predicted():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"age": pd.cut([30, 40, 60, 70], [20, 50, 80])})
    found = ph.regress([1, 3, 2, 6], frame, 1)
    for row in frame.iloc[3], {"age": "(50, 80]"}:
        assert found.predict(row).mean() == pytest.approx(4, rel=1e-4)


@pytest.mark.parametrize("twin", ["A ", "A.", "**a**", "<b>a</b>&nbsp;", "\x1b[31ma\x1b[0m"])
def test_labels_that_differ_only_in_their_spelling_are_named(twin):
    wards = ["a", "a", twin, twin, "a+", "a+"]
    with pytest.warns(ph.FitWarning, match=re.escape(f"marks: {twin!r} and 'a'. Each")):
        ph.regress(TIMES, TABLE | {"ward": wards}, 1)


def test_an_ascii_locale_reads_and_prints_any_label(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        CSV.replace("ward", "größe").replace(",c", ",ç"), "utf-8"
    )
    flags = "--column", "time", "--phases", "1", "--covariates", "größe"
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(
        [*COMMAND, "fit", path, *flags], capture_output=True, env=os.environ | locale
    )
    assert "größe[T.ç]" in done.stdout.decode(), done.stderr


def test_a_saved_regression_predicts_and_the_commands_take_its_cases(tmp_path):
    saved, case = tmp_path / "r.json", tmp_path / "case.json"
    printed = command(tmp_path / "a.csv", CSV, "--covariates", "dose,ward", "-o", saved).stdout
    assert in_process("show", saved).stdout == printed
    assert ph.load(saved).predict({"dose": 1, "ward": "c"}).mean() == pytest.approx(10)
    shown = in_process("show", saved, "--at", "dose=2,ward=b", "-o", case, "--json").json
    assert (shown["mean"], ph.load(case).mean()) == pytest.approx((12, 12))
    assert "--at dose=VALUE,ward=VALUE" in in_process("sample", saved).stderr
    assert "lacks a value for ward" in in_process("sample", saved, "--at", "dose=1").stderr
    assert "show --at" in in_process("queue", saved, "--load", 0.5).stderr


def test_a_regression_of_version_1_opens(request):
    r = ph.load(request.config.rootpath / "tests/data/regression_v1.json")
    # The rate is 2 exp(0.5 (dose - 1) - (old - 0.5)), on the clock t^2.
    assert r.predict({"dose": 3, "disk": "old"}).sf(0.5) == pytest.approx(
        math.exp(-0.5 * math.exp(0.5))
    )
    assert r.standard_errors.tolist() == [0.25, math.inf]


def test_a_file_keeps_labels_of_any_type_and_a_coefficient_without_bound(tmp_path):
    frame = pd.DataFrame({"age": pd.cut([30, 40, 60, 70, 90], [20, 50, 80, 99])})
    with pytest.warns(ph.FitWarning, match="do not bound"):
        r = ph.regress(ph.Trace([1, 3, 2, 6, 9], observed=[1, 1, 1, 1, 0]), frame, 1)
    r.save(path := tmp_path / "r.json")
    assert repr(again := ph.load(path)) == repr(r)
    assert "mean duration" not in " ".join(findings_of(r).answer)
    with pytest.raises(ValueError, match="service is a regression"):
        ph.Queue(0.1, r)
    assert again.predict(frame.iloc[3]).mean() == pytest.approx(4, rel=1e-4)


def test_each_group_gets_its_regression_and_the_report_shows_them(tmp_path):
    pytest.importorskip("matplotlib")
    text = "t,x,site\n1,0,b\n1,0,a\n3,0,a\n2,1,a\n6,1,a\n3,0,b\n5,1,b\n7,1,b\n4,1,c\n5,1,c\n"
    saved, page = tmp_path / "r.json", tmp_path / "r.html"
    flags = "--covariates", "x", "--column", "t", "--by", "site", "-o", saved, "--report", page
    found = command(tmp_path / "a.csv", text, *flags, "--json").json
    factors = {fit["group"]: math.exp(-coefficients(fit)[0]) for fit in found["fits"]}
    assert factors == pytest.approx({"a": 2, "b": 3})
    assert "'x' is constant" in found["failures"]["c"]
    assert json.loads(saved.read_text())["fits"] == found["fits"]
    assert page.read_text(encoding="utf-8").count("<img") == 2


def test_the_plot_and_the_report_give_the_effects():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    r = ph.regress(TIMES, TABLE | {"dose": [0, 10] * 3}, 1)
    dots = ph.plots.effects(r, ax=figure.subplots()).containers[0][0].get_xdata()
    assert list(dots) == pytest.approx(-np.log([2**0.5, 3, 5]), abs=1e-6)
    assert findings_of(r).sections[1].rows[3][:2] == ["ward[T.c]", "0.2"]
