import contextlib
import json
import os
import pty
import signal
import subprocess

import numpy as np
import pytest

import phasetype as ph

from command import COMMAND, run

VALUES = np.random.default_rng(0).gamma(2, 3, 2000).round(3)


@pytest.fixture
def trace(tmp_path):
    np.savetxt(tmp_path / "trace.txt", VALUES)
    return tmp_path / "trace.txt"


def test_the_report_has_the_model_the_comparison_and_the_reason(trace):
    result = run("fit", trace)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout == f"{ph.fit(VALUES)}\n"
    for part in (
        "2 phases, 2,000 values",
        "<- chosen",
        "log-likelihood",
        "99% quantile",
        "Converged",
    ):
        assert part in result.stdout


def test_json_is_one_object_and_warnings_go_to_standard_error(trace, tmp_path):
    trace.write_text(trace.read_text() + "0\n")
    result = run(
        "fit", trace, "--phases", 3, "--family", "coxian", "--json", "-o", tmp_path / "m.json"
    )
    document = json.loads(result.stdout)
    assert (document["n"], document["zeros"], document["family"]) == (2001, 1, "coxian")
    assert document["model"] == json.loads((tmp_path / "m.json").read_text())
    loglik = ph.load(tmp_path / "m.json").logpdf(VALUES).sum() - np.log(2001)
    assert document["loglik"] == pytest.approx(loglik, rel=1e-12)
    assert result.stderr == f"Warning: {document['warnings'][0]}\n"


def test_options_reach_the_fit(trace, tmp_path):
    init = ph.PhaseType([1, 0], [[-9, 9], [0, -9]])
    init.save(tmp_path / "init.json")
    options = {"method": "em", "starts": 3, "max_iter": 7, "tol": 0, "threads": 1}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    result = run("fit", trace, "--init", tmp_path / "init.json", "--seed=4", "--exact", *flags)
    assert result.stdout == f"{ph.fit(VALUES, init=init, rng=4, exact=True, **options)}\n"


@pytest.mark.no_kernels
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["{folder}/missing.txt"], "missing.txt: No such file"),
        (["{folder}"], "Is a directory"),
        (["{folder}/bad.txt"], "bad.txt, line 2: the value is -3"),
        (["{trace}", "--phases", "1000"], "limit is 128"),
        (["{trace}", "--family", "weibull"], "acyclic, coxian, general"),
        (["{trace}", "--init", "{trace}"], "not a usable model file"),
        (["{trace}", "-o", "{trace}"], "the trace itself"),
        (["{trace}", "-o", "{folder}/none/m.json"], "does not exist"),
    ],
)
def test_an_error_is_one_line_on_standard_error(trace, tmp_path, arguments, cause):
    (tmp_path / "bad.txt").write_text("1\n-3\n")
    before = trace.read_text()
    result = run("fit", *(part.format(folder=tmp_path, trace=trace) for part in arguments))
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert cause in result.stderr
    assert trace.read_text() == before


def test_a_terminal_shows_a_bar_and_ctrl_c_ends_quietly(trace):
    terminal, stream = pty.openpty()
    with subprocess.Popen(
        [*COMMAND, "fit", trace, "--phases", "128"],
        stdout=subprocess.PIPE,
        stderr=stream,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "100"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        os.close(stream)
        shown = b""
        while b"phases, log-likelihood" not in shown:
            shown += os.read(terminal, 4096)
        child.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):  # how a terminal ends
            while more := os.read(terminal, 4096):
                shown += more
        os.close(terminal)
        assert (child.stdout.read(), child.wait()) == (b"", 130)
    assert b"%" in shown
    assert b"Traceback" not in shown


def test_version_names_the_kernels(isa):
    assert run("--version").stdout == f"phasetype {ph.__version__} ({isa} kernels)\n"
