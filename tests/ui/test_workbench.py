"""The workbench's pages, without a browser."""

import io
import json
import math
import re
import socket
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from processes import BURSTY
from scipy import sparse

import phasetype as ph
from phasetype.distributions._recipe import MAKERS
from phasetype.fitting._families import FAMILIES as FITTED
from phasetype.report import _render
from phasetype.ui import _fields
from phasetype.ui._app import create_app
from phasetype.ui._field_spelling import with_labels
from phasetype.ui._model_forms import CLOSURES, FAMILIES
from phasetype.ui._workspace import Named, Workspace

from command import in_process
from pages import HOSTILE, Page

pytestmark = [
    pytest.mark.no_kernels,
    pytest.mark.filterwarnings("ignore::phasetype.FitWarning", "ignore::phasetype.TraceWarning"),
]

ORIGIN, LIMIT = "http://127.0.0.1:8123", 2**20
VALUES = np.random.default_rng(1).gamma(3, 2, 400)


class User:
    def __init__(self, folder):
        self.space = Workspace(folder)
        self.client = create_app(self.space, 8123, LIMIT).test_client()
        for name, dist in {
            "a": ph.exponential(2),
            "b": ph.exponential(3),
            "n": ph.geometric(0.25),
        }.items():
            self.space.add(Named(name, dist, "typed in"))

    def request(self, path, **options):
        with self.client.open(path, base_url=ORIGIN, follow_redirects=True, **options) as response:
            self.status, self.path = response.status_code, response.request.path
            response.request.input_stream.close()
            return response.text

    def get(self, path, **query):
        return Page(self.request(path, query_string=query))

    def post(self, path, **form):
        page = Page(self.request(path, method="POST", data=form))
        while "activity" in page.texts:
            self.request(f"{(watched := self.path)}/progress")
            page = self.get(watched)
        return page

    def send(self, path, name, content):
        return self.post(path, file=(io.BytesIO(content), name))

    @property
    def names(self):
        return [model.name for model in self.space.models]

    @property
    def last(self):
        return self.space.models[-1].dist


@pytest.fixture
def user(tmp_path, monkeypatch):
    """Drawing is most of a page's time, and has its own tests."""
    monkeypatch.setattr(_render, "as_url", lambda draw: "data:,")
    return User(tmp_path)


def csv_of(values, header="time"):
    return "\n".join([f"id;{header}", *(f"{i};{x}" for i, x in enumerate(values))]).encode()


def run_script(page):
    names = {"print": lambda value: names.update(printed=value)}
    exec(page["script"], names)
    return names


MADE = {
    "exponential": ({"rate": "1/4"}, 4),
    "erlang": ({"shape": "3", "rate": "2"}, 1.5),
    "hypoexponential": ({"rates": "1 2"}, 1.5),
    "hyperexponential": ({"weights": "0.25, 0.75", "rates": "1,3"}, 0.5),
    "hyper_erlang": ({"weights": "[1/2 1/2]", "shapes": "1; 4", "rates": "1 2"}, 1.5),
    "coxian": ({"rates": "1 2", "proceed": "0.5"}, 1.25),
    "matrix": ({"alpha": "0.5 0", "T": "-1 1\r\n0 -2"}, 0.75),
    "moments": ({"moments": "2 10 90"}, 2),
    "geometric": ({"p": "0.2"}, 5),
    "negative_binomial": ({"successes": "2", "p": "0.5"}, 4),
    "discrete_matrix": ({"alpha": "1 0", "T": "[[0.5, 0.5], [0, 0]]"}, 3),
    "sum": ({"parts": ["1", "2", "", "1"]}, 4 / 3),
    "mixture": ({"parts": ["1", "2"], "weights": "0.4 0.6"}, 0.4),
    "minimum": ({"parts": ["1", "2"]}, 1 / 5),
    "maximum": ({"parts": ["1", "2"]}, 5 / 6 - 1 / 5),
    "scaled": ({"model": "1", "factor": "6"}, 3),
    "random_sum": ({"term": "1", "count": "3"}, 2),
    "geometric_sum": ({"term": "2", "p": "1/6"}, 2),
    "residual": ({"model": "1", "age": "9"}, 0.5),
    "equilibrium": ({"model": "2"}, 1 / 3),
    "with_failures": ({"work": "1", "rate": "3", "repair": "2", "policy": "restart"}, 1),
    "poisson_count": ({"model": "1", "rate": "7"}, 3.5),
    "mmpp": ({"Q": "-1 1\n3 -3", "rates": "1 5"}, 1 / 2),
    "arrival_process": ({"D0": "-2 2; 0 -2", "D1": "0 0; 2 0"}, 1),
    "superpose": ({"sources": ["1", "2"]}, 1 / 5),
    "thin": ({"arrivals": "1", "p": "1/4"}, 2),
}


def test_there_is_a_form_for_every_family_and_closure():
    assert set(MAKERS) <= set(FAMILIES | CLOSURES) == set(MADE)


@pytest.mark.parametrize("kind", MADE)
def test_a_form_makes_its_model_and_the_python_for_it(user, kind):
    form, mean = MADE[kind]
    assert {each.get("name") for _, each in user.get(f"/new/{kind}").tags} >= set(form)
    page = user.post(f"/new/{kind}", name="made", **form)
    assert page["errors"] == ""
    assert getattr(user.last, "gaps", user.last).mean() == pytest.approx(mean, rel=1e-12)
    assert repr(run_script(page)["made"]) == repr(user.last)


@pytest.mark.parametrize("family", FITTED)
def test_every_family_fits_as_in_the_api(user, family, tmp_path, monkeypatch):
    values = VALUES.round() if family == "discrete" else VALUES
    (tmp_path / "t.csv").write_bytes(csv_of(values))
    user.send("/traces", "t.csv", csv_of(values))
    page = user.post(user.path, column="time", family=family, phases="2", name="r")
    monkeypatch.chdir(tmp_path)
    assert repr(ph.fit(values, 2, family).dist) == repr(user.last) == repr(run_script(page)["r"])


@pytest.mark.parametrize(
    ("content", "form", "mean"),
    [
        (
            "a,b\n0,2000\n1000,-1\n",
            {"start": "a", "end": "b", "as_of": "5000", "missing": "-1", "time_unit": "ms"},
            6,
        ),
        ("t,s\n5,2\n7,1\n9,3\n", {"column": "t", "observed": "s", "observed_codes": "2\n3"}, 10.5),
        ("le,n\n1,4\n+Inf,8\n", {"cumulative": "yes"}, 1 / math.log(2)),
    ],
)
def test_the_form_and_its_script_read_ordinary_files(
    user, content, form, mean, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_text(content)
    user.send("/traces", "t.csv", content.encode())
    page = user.post(user.path, phases="1", name="r", **form)
    assert [user.last.mean(), run_script(page)["r"].mean()] == pytest.approx([mean, mean])


def test_all_families_fit_at_once_and_are_compared(user):
    user.send("/traces", "t.csv", csv_of([*VALUES, "NA"]))
    page = user.post(user.path, column="time", family="all, to compare", phases="3")
    assert len(user.names) == 3 + 6
    assert "lowest BIC is time hyper-erlang 3" in page["answer"]
    assert f"{ph.fit(VALUES, 3, 'erlang').loglik:.2f}" in page["tables"]
    assert "Left out 1 row" in user.get(f"/models/{user.space.models[-1].key}")["warnings"]


def test_a_model_answers_for_any_time_and_level(user):
    answers = user.get("/models/1", times="1", levels="0.3")["answers"]
    for expected in 2 * math.exp(-2), -math.expm1(-2), -math.log(0.7) / 2, 24 / 16:
        assert f"{expected:.10g}" in answers
    for expected in math.exp(-2) / 2, (1 - math.log(0.7)) / 2:  # an excess has the mean 1/2
        assert f"{expected:.10g}" in answers
    assert "must lie from 0 to 1" in user.get("/models/1", levels="95")["errors"]


@pytest.mark.parametrize(
    ("form", "wait"),
    [
        ({"load": "0.8"}, math.log(16) / 0.4),
        ({}, math.log(16) / 0.4),
        ({"arrival_rate": "1", "arrivals": "2"}, math.log(10)),
        ({"arrival_rate": "2", "target": "1"}, math.log(20 / 3) / 2),
        ({"load": "", "arrival_rate": "1"}, math.log(10)),
        ({"load": "0.5", "servers": "2"}, math.log(20 / 3) / 2),
        ({"load": "0.5", "arrivals": "2"}, math.log(10)),
        ({"load": "", "arrivals": "2", "servers": "2"}, math.log(20 * 9 / 14)),
        # With patience like the service, P(wait > t) is x (1 - exp(-x)) at x = exp(-2 t).
        (
            {"load": "1", "patience": "1", "quantile": repr(1 - (1 - math.exp(-0.5)) / 2)},
            math.log(2) / 2,
        ),
    ],
)
def test_the_wait_is_erlangs(user, form, wait):
    page = user.get("/queue", service="1", **form)
    assert float(page["wait"]) == pytest.approx(wait, rel=1e-9)
    assert run_script(page)["printed"] == pytest.approx(wait, rel=1e-12)


def test_a_saved_set_opens_with_the_same_bits_and_replaces_nothing(user, tmp_path):
    large = ph.PhaseType(np.full(3, 1 / 3), sparse.diags_array([-1 / 7, -2.0, -3.0]))
    user.space.add(Named(HOSTILE, ph.maximum(large, user.space.model(1).dist), "<i>"))
    saved, other = user.request("/models.json").encode(), User(tmp_path)
    other.space.remove_model(1)
    other.space.rename(2, "a")
    other.send("/models", "models.json", saved)
    assert other.names == ["a", "n", "a (2)", "b", HOSTILE]
    assert other.request(f"/models/{other.space.models[-1].key}/model.json") == user.request(
        "/models/4/model.json"
    )
    assert run_script(other.get("/python"))["b_id_x_lt_frac"].mean() == user.last.mean()


def test_a_set_of_version_1_opens(user):
    user.send("/models", "old.json", (Path(__file__).parents[1] / "data/set_v1.json").read_bytes())
    assert user.names[3:] == ["talk", "retries", "call"]
    assert [model.dist.mean() for model in user.space.models[3:]] == pytest.approx([0.75, 2, 1.5])
    assert user.space.models[-1].origin == "random sum of talk, retries"


def test_the_script_outlives_a_removed_part_and_any_name(user):
    user.post("/new/sum", parts=["1", "2"], name="class")
    user.post("/new/equilibrium", model="4", name="ph")
    user.post("/models/4/remove")
    user.post("/models/2/rename", name="')\nraise SystemExit #")
    assert run_script(user.get("/python"))["ph_2"].mean() == pytest.approx(19 / 30)


def refusal(call, *arguments):
    with pytest.raises(ValueError, match=r"\w") as caught:
        call(*arguments)
    return str(caught.value)


def test_refusals_are_the_librarys_and_keep_the_models_and_the_form(user):
    page = user.post("/new/matrix", alpha="1 0", T="-1 2\n0 -1")
    assert refusal(ph.PhaseType, [1, 0], [[-1, 2], [0, -1]]) in page["errors"]
    assert page["textarea"] == "-1 2\n0 -1"
    page = user.get("/queue", service="1", load="1.25")
    assert refusal(ph.Queue, 2.5, ph.exponential(2)) in page["errors"]
    user.send("/traces", "bad.txt", b"1\n2\n-3\n")
    assert "bad.txt, line 3" in user.post(user.path)["errors"]
    assert "junk.bin" in user.send("/traces", "junk.bin", bytes(range(256)) * 9)["errors"]
    assert "is not valid JSON" in user.send("/models", "m.json", b'{"format"')["errors"]
    for size in LIMIT + 1, 6 * LIMIT:
        assert "limit of 1 MiB" in user.send("/traces", "large.txt", b"1" * size)["errors"]
    assert "no longer here" in user.get("/models/99")["errors"]
    assert "tick 2 to 12" in user.get("/compare", model="1")["errors"]
    assert "rate is empty" in user.post("/new/erlang", shape="2")["errors"]
    assert user.get("/nowhere")["models"].split() == user.names == ["a", "b", "n"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "Upgrade phasetype"),
        ({"models": {}}, 'lacks the list "models"'),
        ({"models": [[]]}, 'in entry 1, it needs a "name"'),
        ({"models": [{"name": "m", "origin": "", "model": {}}]}, "in entry 1, it lacks"),
    ],
)
def test_a_damaged_set_adds_nothing(user, change, message):
    document = json.loads(user.request("/models.json")) | change
    assert message in user.send("/models", "set.json", json.dumps(document).encode())["errors"]
    assert len(user.names) == 3


def test_names_stay_text_on_every_page(user):
    name = HOSTILE.replace('"', "")
    pages = [user.send("/traces", name, csv_of(VALUES, name))]
    pages.append(user.post(user.path, column=name, phases="1", name=HOSTILE))
    pages.append(user.post("/new/sum", parts=["1", "5"]))
    pages += map(user.get, ["/", "/python", "/new/sum", "/models/5/report.html"])
    pages += [user.get("/compare", model=["5", "6"]), user.get("/queue", service="5")]
    pages.append(user.post("/new/erlang", shape=HOSTILE))
    for page in pages:
        assert "<b id=x>" in page["html"]
        assert not page.has_markup_from_a_name
        assert all(re.match("/(?!/)|#|data:", address) for address in page.addresses)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "elsewhere.invalid:8123"},
        {"Host": "127.0.0.1:8124"},
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": "http://127.0.0.1:8124"},
        {"Origin": "null"},
        {"Referer": f"{ORIGIN}.invalid/"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_hosts_and_origins_are_refused(user, headers):
    for method, path in ("GET", "/models.json"), ("POST", "/models/1/remove"):
        assert "only its own pages" in user.request(path, method=method, headers=headers)
        assert user.status == 403
    assert len(user.names) == 3


def test_no_path_from_the_browser_is_read_and_no_text_is_run(user, tmp_path):
    secret = tmp_path / "secret.txt"
    secret.write_text("1000\n3000\n")
    user.send("/traces", str(secret), b"1\n3\n")
    user.post(user.path, phases="1", paths=str(secret), init=str(secret), scheduler="none")
    assert user.last.mean() == pytest.approx(2)
    assert secret.read_text() == "1000\n3000\n"
    user.request("/static/../_app.py")
    assert user.status == 404
    page = user.post("/new/exponential", rate=f"open({str(secret)!r}, 'w').fileno()")
    assert "must be a number" in page["errors"]
    assert secret.read_text()


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=4))
def test_a_typed_matrix_keeps_its_bits(row):
    rows = [row] * len(row)
    for text in (
        repr(rows),
        *(end.join([gap.join(map(repr, row))] * len(row)) for gap, end in (" ;", ",\n", "\t\n")),
    ):
        assert _fields.matrix(text, "T") == rows


@pytest.mark.parametrize("text", ["0,5 0,5", "0,5;0,5", "1,,2", "1/0", "nan", "1_0", "2**3"])
def test_doubtful_numbers_are_refused(text):
    with pytest.raises(ValueError, match="weights"):
        _fields.numbers(text, "weights")


def test_a_port_in_use_is_an_error():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = in_process("ui", "--no-browser", "--port", taken.getsockname()[1])
    assert (outcome.status, outcome.stderr[:28]) == (1, "Error: cannot listen on port")


def test_timestamps_give_a_process_that_a_queue_and_a_set_take(user, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("log.csv").write_bytes(csv_of(BURSTY.rvs(20_000, 0).cumsum()))
    user.send("/traces", "log.csv", Path("log.csv").read_bytes())
    form = {"column": "time", "gaps": "yes", "states": "4", "service": "1", "family": "general"}
    page = user.post(f"{user.path}/arrivals", **form)
    assert (page["errors"], user.names[-1]) == ("", "log arrivals")
    assert "Trust the model at loads" in page["main"]
    assert np.array_equal(run_script(page)["log_arrivals"].D1, user.last.D1)
    key = user.space.models[-1].key
    page = user.get("/queue", service=1, arrivals=key, load=0.7)
    expected = ph.Queue(BURSTY.at_rate(1.4), ph.exponential(2)).waiting_time.ppf(0.95)
    assert float(page["wait"]) == pytest.approx(expected, rel=0.15)
    assert run_script(page)["printed"] == pytest.approx(float(page["wait"]), rel=1e-9)
    assert "replay of their log" not in page["warnings"]
    assert "may be far off" in user.get("/queue", service=1, arrivals=key, load=0.9999)["warnings"]
    page = user.get("/queue", service=1, arrivals=key, servers=2)
    assert "its “service” and “servers: 2”" in page["warnings"]
    assert run_script(page)["queue"].arrival_rate == pytest.approx(user.last.rate)
    saved, process = user.request("/models.json"), user.last
    for refusal in (
        user.get("/compare", model=[1, key]),
        user.get("/queue", service=key),
        user.post("/new/sum", parts=[1, key]),
    ):
        assert "is an arrival process" in refusal["errors"]
    user.post(f"/models/{key}/remove")
    user.send("/models", "models.json", saved.encode())
    assert np.array_equal(user.last.D0, process.D0)


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Pass `skip_invalid=True`.", "Pass “skip invalid: yes”."),
        ("Pass `skip_invalid=False` or `unit='ms'`.", "Pass “skip invalid: no” or “unit: ms”."),
        ("`unit` needs `skip_invalid`.", "“unit” needs “skip invalid”."),
        ("skip_invalid is 3.", "skip invalid is 3."),
        ("max_iter is 3. Pass `exact=True`.", "max_iter is 3. Pass `exact=True`."),
    ],
)
def test_a_keyword_becomes_the_label_of_its_field(message, shown):
    fields = [_fields.Field(name, _fields.text) for name in ("skip_invalid", "unit")]
    assert with_labels(fields)(message) == shown


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"load": "0.5", "arrival_rate": "1"}, "the “load” sets the “arrival rate”"),
        ({"arrival_rate": "-1"}, "Error: arrival rate "),
        ({"target": "1"}, "give the “arrivals” or the “arrival rate”"),
        ({"target": "1", "arrival_rate": "1", "servers": "2"}, "finds the “servers”"),
        ({"arrivals": "2"}, "keep their own rate, 3 per unit of time"),
        ({"service": "", "ask": "page"}, "choose the model of the “service”"),
    ],
)
def test_the_queues_refusals_name_its_fields(user, form, message):
    assert message in user.get("/queue", **{"service": "1"} | form)["errors"]


def test_a_combined_model_keeps_the_warnings_of_its_parts(user):
    user.send("/traces", "t.csv", csv_of([0, *VALUES]))
    user.post(user.path, column="time", phases="3", name="talk")
    assert "In talk: 1 zero" in user.post("/new/sum", parts=["5", "1"])["warnings"]
    assert "In the service: In talk: 1 zero" in user.get("/queue", service="6")["warnings"]


def test_a_date_and_a_clock_give_gaps_and_the_form_comes_back(user):
    content = "day,clock\n2026-03-02,23:59:00\n2026-03-03,00:01:00\n2026-03-03,00:05:00\n"
    assert user.send("/traces", "t.csv", content.encode())["pre"] == content.strip()
    form = {"gaps": "yes", "phases": "1"}
    assert "this one as “time of day”" in user.post(user.path, column="clock", **form)["errors"]
    page = user.post("/traces/4", column="day", time_of_day="clock", **form)
    assert user.last.mean() == pytest.approx(180)
    [again] = [address for address in page.addresses if address.startswith("/traces/4?")]
    chosen = [each["value"] for _, each in Page(user.request(again)).tags if "selected" in each]
    assert {"day", "clock", "yes"} <= set(chosen)


def test_a_truncated_fit_answers_given_its_window(user):
    user.send("/traces", "claims.txt", b"101\n102\n103\n106\n")
    page = user.post(user.path, phases="1", truncated_below="100")
    median = 100 + 3 * math.log(2)
    assert page["answer"].strip().startswith("Of the values above 100, which are all")
    assert f"half are at most {median:.3g}," in page["answer"]
    answers = user.get(user.path, times="50 103", levels="0.5 1")["answers"]
    assert "Given a value above 100" in answers
    for expected in median, math.exp(-1):
        assert f"{expected:.10g}"[:5] in answers


def test_the_librarys_advice_names_fields_and_works_as_typed(user):
    user.send("/traces", "t.csv", csv_of([*VALUES, -3]))
    form = {"column": "time", "phases": "3"}
    assert "pass “skip invalid: yes”" in user.post("/traces/4", **form)["errors"]
    assert user.post("/traces/4", skip_invalid="yes", **form)["errors"] == ""
    user.send("/traces", "gaps.csv", csv_of([*VALUES, *(20 * VALUES)] * 2))
    assert "click “Fit the arrivals”" in user.post(user.path, **form)["warnings"]
    errors = user.get("/traces/4/plan", ask="page", target="1")["errors"]
    assert "“arrival”" in errors
