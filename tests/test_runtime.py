"""Threads, forks, signals and the choice of kernels."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import phasetype as ph
from phasetype import _core

pytestmark = pytest.mark.no_kernels

PRELUDE = """
import numpy as np, phasetype as ph
x = np.random.default_rng(0).lognormal(0, 2, 300_000)
"""


def python(code, **environment):
    command = [sys.executable, "-c", PRELUDE + code]
    return subprocess.run(
        command, capture_output=True, text=True, env=os.environ | environment, timeout=120
    )


def test_many_threads_share_models_and_summaries():
    values = np.random.default_rng(0).lognormal(size=20_000)
    summary = ph.summarize(values)
    shared = ph.fit(summary, 3).dist

    def work(phases):
        points = [shared.ppf(q) for q in (0.1, 0.5, 0.99)]
        return ph.fit(summary, phases).loglik, shared.logsf(values).sum(), points

    jobs = [2, 3, 4, 5] * 6
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(work, jobs)) == list(map(work, jobs))


def test_python_runs_while_the_engine_does():
    # With this interval, the GIL changes hands only when its holder releases it.
    interval, inside, seen = sys.getswitchinterval(), threading.Event(), []
    summary = ph.summarize(np.random.default_rng(0).lognormal(size=1000))

    def observe():
        inside.wait()
        seen.append("other thread")

    def report(now):
        inside.set()
        seen.append("engine")

    sys.setswitchinterval(1000)
    try:
        observer = threading.Thread(target=observe)
        observer.start()
        ph.fit(summary, 12, progress=report)
        observer.join()
    finally:
        sys.setswitchinterval(interval)
    assert "other thread" in seen[:-1]


def test_a_child_forked_during_a_fit_can_fit():
    result = python("""
import os, threading
before = ph.fit(x, 4, threads=2)
threading.Thread(target=ph.fit, args=(x, 128), daemon=True).start()
for _ in range(5):
    if (child := os.fork()) == 0:
        same = ph.fit(x, 4, threads=2).loglik == before.loglik and before.dist.cdf(x).max() <= 1
        os._exit(0 if same else 1)
    print(os.waitpid(child, 0)[1])
""")
    assert (result.returncode, result.stdout.split()) == (0, ["0"] * 5)


def test_the_interpreter_exits_cleanly_while_daemon_threads_compute():
    result = python("""
import threading, time
class Lingers:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)
lingers = Lingers()
def forever():
    while True:
        ph.fit(x, 6)
for _ in range(3):
    threading.Thread(target=forever, daemon=True).start()
time.sleep(0.2)
""")
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize(
    "call",
    [
        "ph.fit(x, 128)",
        "ph.fit(x, 8, 'general', 'em', exact=True, tol=0, max_iter=10**9)",
        "ph.fit(x, 8, 'general', 'em-rk4', tol=0, max_iter=10**9, init=ph.fit(x, 8).dist)",
        "ph.summarize(np.broadcast_to(1.0, 10**12))",
        "ph.Queue(8, ph.exponential(1), 10).simulate(10**12)",
        "ph.posterior(x[:100], sweeps=10**10)",
        "ph.posterior(x[:100], arrival_rate=0.01, sweeps=500).queue.busy_period.cdf(x)",
        "ph.PhaseType(np.eye(900)[0], np.ones((900, 900)) - 901 * np.eye(900)).logsf(1e30)",
    ],
)
def test_ctrl_c_stops_a_call_that_would_take_minutes(call):
    code = f"""{PRELUDE}
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
print(flush=True)
try:
    {call}
except KeyboardInterrupt:
    print("stopped", ph.fit([1, 3], 1).n)
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as child:
        try:
            child.stdout.readline()
            time.sleep(0.7)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=15)[0] == "stopped 2\n"
        finally:
            child.kill()


def test_the_engine_leaves_subnormal_numbers_on():
    smallest = []
    ph.fit([1, 2, 5, 9], 2, progress=lambda _: smallest.append(np.float64(1e-300) / 1e20))
    assert min([*smallest, np.float64(1e-300) / 1e20]) > 0


def test_the_environment_chooses_the_kernels():
    code = "print(ph.instruction_set())"
    for isa in _core.available_isas():
        assert python(code, PHASETYPE_ISA=isa).stdout.strip() == isa
    assert python(code, PHASETYPE_ISA="").stdout.strip() == _core.available_isas()[-1]


@pytest.mark.parametrize(
    ("name", "value"), [("PHASETYPE_ISA", "mmx"), ("PHASETYPE_THREADS", "many")]
)
def test_a_bad_setting_is_named(name, value):
    assert f"ValueError: {name}" in python("ph.fit(x, 2)", **{name: value}).stderr


def test_importing_loads_nothing_heavy():
    code = "import sys; print([name for name in ('scipy', 'typer', 'rich') if name in sys.modules])"
    assert python(code).stdout.strip() == "[]"
