"""Times one fit at a time, in a process that can be stopped, and keeps the results."""

import contextlib
import csv
import ctypes
import math
import multiprocessing
import os
import signal
import time

import numpy as np

import phasetype as ph

import memory
import peers
from comparison.fitters import MATCHERS, is_ours

FIT_KEYS = "trace", "fitter", "asked"
FIT_FIELDS = (
    *("n", "mean", "phases", "e1", "e2", "e3", "loglik", "area"),
    *("seconds", "megabytes", "failure"),
)
STOPPED = "stopped"
_TEXTS = "trace", "fitter", "curve", "failure"
#: Allowed beyond the limit for a peer to start and to read its data.
_START = 3


class Results:
    """Rows that are written as they come, so that a study can be resumed."""

    def __init__(self, path, keys, fields, resume):
        self._path, self._keys, self._columns = path, keys, keys + fields
        self.rows = []
        if resume and path.exists():
            with path.open(newline="") as file:
                self.rows = [self._typed(row) for row in csv.DictReader(file)]
        else:
            path.write_text(",".join(self._columns) + "\n")

    def _typed(self, row):
        cells = ((name, row.get(name, "")) for name in self._columns)
        return {k: v if k in _TEXTS else math.nan if v == "" else float(v) for k, v in cells}

    def get(self, key, compute):
        for row in self.rows:
            if tuple(row[name] for name in self._keys) == key:
                return row
        row = dict(zip(self._keys, key, strict=True)) | compute()
        with self._path.open("a", newline="") as file:
            csv.DictWriter(file, self._columns, lineterminator="\n").writerow(row)
        self.rows.append(self._typed(row))
        return self.rows[-1]


def _measured(call, warm_up):
    if warm_up:
        with contextlib.suppress(Exception):
            warm_up()
    with contextlib.suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)  # or freed memory would hide what the fit needs
    before, start = memory.reset_peak(), time.perf_counter()
    model = call()
    seconds, megabytes = time.perf_counter() - start, memory.peak_megabytes() - before
    if isinstance(model, peers.Fit):  # it timed itself, without R's start
        model, seconds, megabytes = (model.alpha, model.T), model.seconds, model.megabytes
    elif seconds < 0.3:
        for _ in range(2):
            start = time.perf_counter()
            call()
            seconds = min(seconds, time.perf_counter() - start)
    model = model if isinstance(model, ph.PhaseType) else ph.PhaseType(*model)
    return {"model": model, "seconds": seconds, "megabytes": megabytes}


def _child(pipe, call, warm_up):
    os.setpgid(0, 0)
    try:
        pipe.send(_measured(call, warm_up))
    except Exception as error:
        pipe.send({"failure": " ".join(str(error).split()) or type(error).__name__})


def timed(name, call, limit):
    """The model, the seconds and the memory beyond the data; or else the failure."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    warm_up = (lambda: ph.fit(np.arange(1.0, 200), 2)) if is_ours(name) else None
    child = context.Process(target=_child, args=(theirs, call, warm_up))
    child.start()
    theirs.close()
    try:
        outcome = ours.recv() if ours.poll(limit + _START) else {"seconds": math.inf}
    except EOFError:
        outcome = {"failure": "its process died"}
    finally:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
        child.join()
    return (
        {"failure": f"{STOPPED} at {limit:g} s"} if outcome.get("seconds", 0) > limit else outcome
    )


def _judged(outcome, values):
    facts = {"n": values.size, "mean": values.mean()}
    if (model := outcome.pop("model", None)) is None:
        return facts | outcome
    measures = ph.judge(model, values)
    errors = dict(zip(("e1", "e2", "e3"), measures.moment_errors, strict=True))
    scores = {"phases": model.phases, "loglik": measures.loglik, "area": measures.area}
    return facts | outcome | errors | scores


def fit_all(name, fitter, traces, sizes, limit, results):
    for trace, values in traces.items():
        stopped = False
        for phases in [0] if name in MATCHERS else sorted(sizes):

            def compute(values=values, phases=phases, stopped=stopped):
                if stopped:
                    return _judged({"failure": f"{STOPPED} with fewer phases"}, values)
                return _judged(timed(name, lambda: fitter(values, phases or None), limit), values)

            stopped = results.get((trace, name, phases), compute)["failure"].startswith(STOPPED)
