"""The workbench as a user meets it: the real command, in headless Chromium."""

import json
import math
import os
import re
import signal
import socket
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect
from processes import BURSTY

import phasetype as ph

from command import COMMAND
from pages import HOSTILE, Page

pytestmark = [pytest.mark.no_kernels, pytest.mark.filterwarnings("ignore::phasetype.FitWarning")]
expect.set_options(timeout=60_000)


@pytest.fixture
def server(tmp_path):
    uploads = tmp_path / "uploads"
    uploads.mkdir()
    with subprocess.Popen(
        [*COMMAND, "ui", "--no-browser", "--max-upload", "4"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(uploads)},
    ) as process:
        try:
            found = re.search(r"http://127\.0\.0\.1:(\d+)/", process.stdout.readline())
            yield SimpleNamespace(url=found[0], port=int(found[1]), process=process, folder=uploads)
        finally:
            process.kill()


@pytest.fixture
def page(browser, server):
    """At its end, checks that the page asked no other address and broke no rule."""
    with browser.new_context(permissions=["clipboard-read", "clipboard-write"]) as context:
        page, requests, complaints = context.new_page(), [], []
        page.set_default_timeout(60_000)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(server.url)
        yield page
    assert [url for url in requests if not url.startswith((server.url, "data:"))] == []
    assert [text for text in complaints if "status of 400" not in str(text)] == []


def fill(page, button, **values):
    for name, value in values.items():
        field = page.locator(f"main [name={name}]")
        if isinstance(value, list):
            for slot, label in enumerate(value):
                field.nth(slot).select_option(label=label)
        else:
            field.fill(str(value))
    page.get_by_role("button", name=button, exact=True).click()


def follow(page, *links):
    for link in links:
        page.get_by_role("link", name=link, exact=True).first.click()


def downloaded(page, link, path):
    with page.expect_download() as download:
        follow(page, link)
    download.value.save_as(path)
    return path


def send(page, label, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    page.get_by_label(label).set_input_files(file)


def test_from_a_file_to_a_fit_a_closure_a_percentile_and_a_model(
    page, traces, tmp_path, monkeypatch
):
    calls = traces / "as-found/calls.csv"
    fit = ph.fit(ph.open_trace(calls, "ser_time", where="outcome=AGENT"), 3)
    job = fit.dist + ph.exponential(1 / 30)
    wait = ph.Queue(0.85 * 3 / job.mean(), job, servers=3).waiting_time.ppf(0.9)

    page.get_by_label("Load a trace").set_input_files(calls)
    fill(page, "Fit", column=["ser_time"], where="outcome=AGENT", phases=3, name="talk")
    expect(page.locator(".answer")).to_contain_text("27,162 values")
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 7
    follow(page, "Type one in", "Exponential")
    fill(page, "Add the model", rate="1/30", name="wrap-up")
    follow(page, "Combine")
    fill(page, "Add the model", parts=["talk", "wrap-up"], name="call")
    model = ph.load(downloaded(page, "Download the model", tmp_path / "call.json"))
    assert np.array_equal(model.alpha, job.alpha)
    assert np.array_equal(model.T, job.T)

    follow(page, "Put it into a queue")
    fill(page, "Compute", load=0.85, servers=3, quantile=0.9)
    expect(page.locator("#wait")).to_have_text(f"{wait:.10g}")
    page.get_by_role("button", name="Copy").click()
    expect(page.locator("#copy")).to_have_text("Copied")
    monkeypatch.chdir(calls.parent)
    printed = []
    exec(page.evaluate("navigator.clipboard.readText()"), {"print": printed.append})
    assert printed == [wait]


def test_refusals_and_a_stopped_fit_leave_the_models(page, server, tmp_path):
    errors = page.locator("#errors")
    model = {"format": "phasetype", "version": 1, "kind": "continuous", "alpha": [1], "T": [[-2]]}
    send(page, "Open saved models", "kept.json", json.dumps(model).encode())
    expect(page.locator("#models")).to_have_text("kept")
    send(page, "Load a trace", "large.txt", b"1\n" * (2**21 + 1))
    expect(errors).to_contain_text("larger than the limit of 4 MiB")

    values = np.random.default_rng(0).lognormal(0, 2, 5000)
    send(page, "Load a trace", "<b id=x>.txt", "\n".join(map(str, values)).encode())
    expect(page.locator("h1")).to_have_text("<b id=x>.txt")
    fill(page, "Fit", phases=30, family=["general"], method=["em"], name=HOSTILE)
    expect(page.locator("#activity")).to_contain_text("30 phases, log-likelihood")
    page.get_by_role("button", name="Stop").click()
    expect(errors).to_contain_text("the fit was stopped")
    expect(page.locator("main [name=name]")).to_have_value(HOSTILE)
    expect(page.locator("#x")).to_have_count(0)
    expect(page.locator("#models")).to_have_text("kept")


@pytest.mark.skipif(sys.platform != "linux", reason="reads the sockets from /proc")
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_the_server_listens_on_loopback_alone_and_cleans_up(server, ending):
    with socket.create_connection(("127.0.0.1", server.port)) as client:
        client.sendall(b"GET / HTTP/1.1\r\nHost: elsewhere.invalid\r\n\r\n")
        assert client.recv(12) == b"HTTP/1.1 403"
    with open("/proc/net/tcp") as table:
        rows = [line.split() for line in table]
    listening = [
        row[1] for row in rows if row[3] == "0A" and row[1].endswith(f":{server.port:04X}")
    ]
    assert listening == [f"0100007F:{server.port:04X}"]
    assert len(list(server.folder.glob("phasetype-*"))) == 1
    server.process.send_signal(ending)
    assert server.process.wait(60) == 0
    assert server.process.stderr.read() == ""
    assert list(server.folder.glob("phasetype-*")) == []


def test_from_a_log_to_a_plan_and_its_python(page, tmp_path, monkeypatch, capsys):
    rng = np.random.default_rng(0)
    times = np.datetime64("2026-03-02") + rng.exponential(60, 4000).cumsum().astype("m8[s]")
    rows = (f"{str(at).replace('T', ',')},{rng.exponential(3):.2f}\n" for at in times)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "calls.csv").write_text("day,clock,minutes\n" + "".join(rows))
    plan = ph.plan(ph.read_workload("calls.csv", "day+clock", "minutes", 60), 20, 0.8, "4h")

    page.get_by_label("Load a trace").set_input_files("calls.csv")
    follow(page, "Plan the servers")
    fill(page, "Plan", arrival=["day"], time_of_day=["clock"], service=["minutes"])
    expect(page.locator("#errors")).to_contain_text("give the target")
    fill(page, "Plan", scale=60, target="20s", quantile=0.8, every="4h")
    expect(page.locator(".answer")).to_contain_text(plan.answer)
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 3
    exec(page.locator("#script").inner_text(), {})
    assert capsys.readouterr().out == f"{plan}\n"
    with page.expect_download() as download:
        page.get_by_role("button", name="Download a report").click()
    assert plan.answer in download.value.path().read_text()

    follow(page, "calls.csv")
    fill(page, "Fit", column=["minutes"], phases=2, objective=["queue"])
    expect(page.locator("#script")).to_contain_text("objective='queue'")


def type_in(page, family, **values):
    follow(page, "Type one in", family)
    fill(page, "Add the model", **values)
    expect(page.locator("h1")).to_have_text(values["name"])


def lines_of(values):
    return "\n".join(map(str, values)).encode()


def test_fitted_gaps_keep_their_rate_until_a_load_is_set(page):
    gaps = np.random.default_rng(0).exponential(1, 500)
    send(page, "Load a trace", "gaps.txt", lines_of(4 * gaps / gaps.mean()))
    fill(page, "Fit", phases=1, name="gaps")
    expect(page.locator("h1")).to_have_text("gaps")
    type_in(page, "Exponential", rate=1, name="work")
    follow(page, "Put it into a queue")
    answer = page.locator(".answer")
    expect(answer).to_contain_text("the load of 0.8 that is assumed")
    fill(page, "Compute", arrivals=["gaps"])
    expect(answer).to_contain_text("The arrivals keep their own rate, 0.25 per unit of time.")
    assert float(page.inner_text("#wait")) == pytest.approx(math.log(5) / 0.75)
    fill(page, "Compute", load=0.5)
    expect(answer).to_contain_text("rescaled from their own rate, 0.25, to 0.5, which gives the")
    assert float(page.inner_text("#wait")) == pytest.approx(math.log(10) / 0.5)


def test_a_fitted_process_keeps_its_rate_and_the_queue_shows_all_warnings(page):
    gaps = BURSTY.rvs(150, 0)
    send(page, "Load a trace", "work.txt", lines_of([0.1, 0.2, 0.3, "NA", 0]))
    fill(page, "Fit", phases=1, name="work")
    expect(page.locator("h1")).to_have_text("work")
    send(page, "Load a trace", "gaps.txt", lines_of([*(gaps / gaps.mean() / 2), "NA"]))
    follow(page, "Fit the arrivals")
    fill(page, "Fit", states=2)
    follow(page, "Put it into a queue")
    fill(page, "Compute", service=["work"])
    expect(page.locator("h1")).to_contain_text("at load 0.3")
    expect(page.locator(".answer")).to_contain_text("keep their own rate, 2 per unit of time")
    for text in (
        "In the arrivals: Left out 1 row",
        "In the arrivals: The trace is too short to show dependence",
        "In the service: Left out 1 row",
        "In the service: 1 zero",
    ):
        expect(page.locator(".warnings")).to_contain_text(text)


@pytest.mark.parametrize("size", [{"servers": 3}, {"servers": 2, "capacity": 6}])
def test_a_service_with_zeros_gets_all_its_plots(page, size):
    type_in(page, "Coxian", rates="2 1", proceed=0.5, mass_at_zero=0.25, name="work")
    follow(page, "Put it into a queue")
    fill(page, "Compute", **size)
    expect(page.locator("h1")).to_contain_text(f"M/PH/{size['servers']}")
    page.wait_for_load_state()
    shown = page.evaluate("[...document.images].filter(i => i.naturalWidth).map(i => i.alt)")
    assert shown == ["Waiting time", "Wait against load", "Queue length", "Service time"]
    assert "(and 25.0% at zero)" in Page(page.content()).pictures["Service time"]
    expect(page.locator(".absent, .notes")).to_have_count(0)


def test_the_page_and_its_report_answer_in_a_sentence(page, browser):
    # By Erlang C, at 10 erlangs 13 servers keep 79.6% within 20, and 14 keep 88.8%.
    sentence = "14 servers let 80% of customers wait at most 20. Fewer servers do not."
    type_in(page, "Exponential", rate="1/180", name="talk")
    follow(page, "Put it into a queue")
    expect(page.locator(".headline")).to_have_text(
        "1 server lets 95% of customers wait at most 2,500."  # 900 ln 16
    )
    fill(page, "Compute", arrival_rate="1/18", target=20, quantile=0.8)
    expect(page.locator(".headline")).to_have_text(sentence)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download a report").click()
    with browser.new_context(offline=True) as context:
        report = context.new_page()
        report.set_content(download.value.path().read_text())
        expect(report.locator(".answer p").first).to_have_text(sentence)
        assert report.evaluate("[...document.images].filter(i => i.naturalWidth).length") == 4


@pytest.mark.parametrize(("ink", "paper"), [("0, 0, 0", "white"), ("238, 238, 238", "black")])
def test_a_notebooks_view_takes_its_colour_and_styles_nothing_else(browser, ink, paper):
    view = ph.Queue(0.5, ph.exponential(1))._repr_html_()
    with browser.new_context(offline=True) as context:
        notebook = context.new_page()
        other = '<p id="other" class="answer">Another cell</p>'
        notebook.set_content(f'<body style="color: rgb({ink}); background: {paper}">{view}{other}')
        for part in ".title", ".answer p", "td", "figcaption":
            expect(notebook.locator(f".phasetype {part}").first).to_have_css("color", f"rgb({ink})")
        expect(notebook.locator("#other")).to_have_css("border-left-width", "0px")
