"""A bad value for any option of any command gives one line, which names that option's flag."""

import re
import shlex

import numpy as np
import pytest
import typer

import phasetype as ph
from phasetype.cli._app import app

from command import in_process

pytestmark = pytest.mark.no_kernels

COMMANDS = typer.main.get_command(app).commands
TRACE = "log.csv --column wait"
#: Commands that are valid as they stand.
VALID = {
    "dataset": "claims new.csv",
    "ui": "--no-browser",
    "fit": f"{TRACE} --phases 1",
    "compare": f"{TRACE} --phases 1",
    "summarize": TRACE,
    "changepoint": TRACE,
    "match": "1 3",
    "approximate": "gamma 2 --phases 2",
    "show": "model.json",
    "sample": "model.json",
    "plan": "log.csv --arrival at --service wait --target 1",
    "queue": f"{TRACE} --phases 1 --arrival-rate 0.1",
    "arrivals": f"{TRACE} --states 1",
    "bayes": f"{TRACE} --sweeps 100 --draws 10",
    "repair": "--machines 2 --failure-rate 1 --repair-rate 1",
}
#: What follows a flag: a bad value, and whatever else the flag needs. Those with a command's name
#: are for that command alone.
BAD = {
    "--output": "nowhere/out.json",
    "--report": "nowhere/out.html",
    "--simulate": "nowhere/log.csv --time 1",
    "--seed": "-1",
    "--threads": "0",
    "--port": "70000",
    "--max-upload": "0",
    "--phases": "0",
    "--family": "x",
    "--transform": "x",
    "--objective": "x",
    "--method": "x",
    "--shapes": "0,1 --family hyper-erlang",
    "--branches": "0 --family hyper-erlang",
    "--by": "x",
    "--covariates": "x",
    "--bootstrap": "1",
    "--replicates": "0 --test",
    "--init": "events.csv",
    "--starts": "0",
    "--max-iter": "0",
    "--tol": "-1",
    "--shape": "0",
    "--model": "events.csv",
    "--loc": "nan",
    "--support": "2 1",
    "--quantile": "2",
    "--tvar": "2",
    "--at": "x=1",
    "--size": "-1",
    "--arrival": "x",
    "--service": "-1",
    "--target": "-1",
    "--every": "7s",
    "--max-abandon": "2",
    "--max-loss": "2",
    "--arrival-rate": "-1",
    "--servers": "0",
    "--arrivals": "absent.csv",
    "--patience": "-1",
    "--capacity": "0",
    "--arrival-batch": "0:1",
    "--service-batch": "0",
    "--customers": "0",
    "--states": "0",
    "--ties": "x",
    "--interarrivals": "absent.csv",
    "--arrival-count": "-1 --period 1",
    "--period": "-1 --arrival-count 1",
    "--level": "2",
    "--draws": "0",
    "--prior": "theta=-1",
    "--sweeps": "0",
    "--burn-in": "-1",
    "--chains": "0",
    "--thin": "0",
    "--machines": "0",
    "--failure-rate": "-1",
    "--repair-rate": "-1",
    "--time": "-1",
    "--epsilon": "2",
    "--load": "-1",
    "plan --patience": "x",
    "plan --service": "x",
    "plan --abandoned": "x=1 --patience wait",
    "plan --patience-scale": "-1 --patience wait",
    "queue --max-abandon": "2 --patience 1",
}
#: The same for the flags that say how to read a file, where {} stands for a twin's prefix.
BAD_READING = {
    "column": "x",
    "where": "x",
    "start": "x",
    "end": "x",
    "as-of": "x",
    "time-format": "%Q --{}column day --{}gaps",
    "time-unit": "x",
    "unit": "x",
    "scale": "-1",
    "weights": "x",
    "observed": "x",
    "censored": "x",
    "censored-at": "-1",
    "upper": "x",
    "resolution": "-1",
    "rounding": "x --{}resolution 1",
    "truncated-below": "-1",
    "truncated-above": "-1",
    "delimiter": "x",
    "decimal": "x",
    "encoding": "x",
    "sheet": "x",
    "format": "x",
    "scheduler": "''",
}
#: Where an option needs another command than the valid one.
INSTEAD = {
    "queue --load": f"{TRACE} --phases 1",
    "repair --method": "events.csv --failure-rate 1",
}
SECOND_FILES = {
    "queue": ("arrivals", "patience"),
    "arrivals": ("service",),
    "bayes": ("interarrivals",),
}


def command_line(command, flag):
    base = INSTEAD.get(f"{command} {flag}", VALID[command])
    if bad := BAD.get(f"{command} {flag}", BAD.get(flag)):
        return f"{base} {flag} {bad}"
    role = next((each for each in SECOND_FILES.get(command, ()) if f"--{each}-" in flag), "")
    prefix = role and f"{role}-"
    bad = BAD_READING[flag.removeprefix(f"--{prefix}")].replace("{}", prefix)
    if role:
        base += f" --{role} log.csv --{role}-column wait"
    elif command == "repair":
        base = "events.csv --machines 1"
    if command in ("plan", "repair") and flag == "--time-format":
        bad = "%Q" + " --arrival day" * (command == "plan")
    return f"{base} {flag} {bad}"


#: A switch has no value, and any text is a valid code for --missing. A command that reads the
#: values themselves has no use for --scheduler.
OPTIONS = [
    (name, flag)
    for name, command in COMMANDS.items()
    for each in command.params
    if (flag := max(each.opts, key=len)).startswith("--")
    and not (each.is_flag or flag.endswith("-missing"))
    and not (flag.endswith("-scheduler") and name in ("changepoint", "arrivals"))
    and (name, flag) != ("bayes", "--scheduler")
]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    waits = np.random.default_rng(0).exponential(1, 28)
    rows = (f"2026-02-{i + 1:02},{3 * i},{wait}\n" for i, wait in enumerate(waits))
    (folder / "log.csv").write_text("day,at,wait\n" + "".join(rows))
    (folder / "events.csv").write_text("time,down\n2026-02-01,0\n2026-02-03,1\n2026-02-04,0\n")
    ph.exponential(1).save(folder / "model.json")
    ph.geometric(0.5).save(folder / "counts.json")
    ph.TransformedPhaseType(ph.exponential(3), "pareto", 1).save(folder / "heavy.json")
    return folder


@pytest.fixture(autouse=True)
def _among_the_files(files, monkeypatch):
    monkeypatch.chdir(files)


@pytest.mark.parametrize("command", sorted(VALID.keys() - {"ui"}))
def test_the_commands_are_valid_before_a_value_is_spoiled(command):
    outcome = in_process(command, *VALID[command].split())
    assert outcome.status == 0, outcome.stderr


@pytest.mark.parametrize(("command", "flag"), OPTIONS)
def test_the_error_names_the_flag(command, flag):
    assert_names(flag, in_process(command, *shlex.split(command_line(command, flag))))


@pytest.mark.parametrize("model", ["counts.json", "heavy.json"])
@pytest.mark.parametrize(
    "case", ["queue --arrivals", "queue --patience", "arrivals --service", "changepoint --model"]
)
def test_a_model_of_the_wrong_kind_is_refused_by_its_flag(case, model):
    command, flag = case.split()
    assert_names(flag, in_process(command, *VALID[command].split(), flag, model))


def assert_names(flag, outcome):
    assert (outcome.status, outcome.stdout) == (1, "")
    *_, error = outcome.stderr.splitlines()
    assert error.startswith("Error: ")
    assert re.search(rf"{flag}(?![\w-])", error), error
    assert not re.search(r"`|\bph\.|\w\(|\w_\w|=(True|False|None)|NumPy", error), error
