"""A damaged file is refused with a ValueError that names it, or gives something that works.

Each example damages a file several times over. HYPOTHESIS_PROFILE=long tries fresh ones.
"""

import contextlib
import gzip
import io
import json
import random
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pyarrow import feather, parquet

import phasetype as ph
from phasetype.ui import _set_file

import damage

pytestmark = pytest.mark.no_kernels

DATA = Path(__file__).parent / "data"
ROUNDS = 3
TABLE = pa.table({"host": ["a", "b", "a"], "wait": [1.5, None, 20.0]})
LOG = b"""# calls
id,at,end,wait,took,seen,w
1,2024-03-01T10:00:00,2024-03-01T10:00:02.5,1.5,150ms,yes,2
2,2024-03-01T10:00:07,2024-03-01T10:01:00,,0:02:46,no,1
"3",2024-03-01T10:02:00,2024-03-01T10:02:01,2e1,1h 30min,yes,0.5
"""


def seeded(test):
    """A smaller seed is no simpler case, so nothing is shrunk."""
    return settings(phases=[Phase.generate])(given(seed=st.integers(0, 2**64))(test))


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def workbook(file):
    book = openpyxl.Workbook()
    for row in ["host", "wait"], ["a", 1.5], ["b", None], ["a", 20]:
        book.active.append(row)
    book.properties.modified = book.properties.created
    book.save(file)


def in_a_sheet(content, rng):
    """Damage beneath the archive's checksums."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, damage.of_bytes(part, rng) if "sheet1" in name else part)
    return out.getvalue()


TRACES = {
    "plain": (b"1.5\n2\n\n3e2\n0\n", {}),
    "numbers": (LOG, {"column": "wait", "weights": "w", "observed": "seen"}),
    "durations": (LOG, {"column": "took", "where": ["id>1", "seen=yes"]}),
    "gaps": (LOG, {"column": "at", "gaps": True}),
    "spans": (LOG, {"start": "at", "end": "end", "skip_invalid": True}),
    "dates": (b"am\n31.01.2024 10:00\n31.01.2024 11:30\n01.02.2024 09:00\n", {"gaps": True}),
    "semicolons": ("Zeit\r\nOrt;Dauer\r\nK\xf6ln;1.234,5\r\nUlm;2,5\r\n".encode("cp1252"), {}),
    "utf-16": ("host\twait\na\t1.5\nb\t2\n".encode("utf-16"), {}),
    "json lines": (b'{"a": {"t": 1.5}, "b": "x"}\n{"a": {"t": null}}\n{"a": {"t": 2}}\n', {}),
    "empht": (b"1 2.5 1\n0 3 2\n2 1 4 1\n-1\n", {"format": "empht"}),
    "gzip": (gzip.compress(LOG, mtime=0), {"column": "wait"}),
    "npy": (written(lambda file: np.save(file, [1.5, 2, 3])), {}),
    "npz": (written(lambda file: np.savez_compressed(file, [1.5, 2, 3])), {}),
    "parquet": (written(lambda file: parquet.write_table(TABLE, file)), {"where": "host=a"}),
    "arrow": (
        written(lambda f: feather.write_feather(TABLE, f, "uncompressed")),
        {"where": "host=a"},
    ),
    "xlsx": (written(workbook), {}),
    "sheet": (written(workbook), {}),
}


def use_model(model):
    assert model.mean() >= 0
    assert 0 <= model.cdf(1) <= model.cdf(3) + 1e-12 <= 1 + 2e-12
    assert (model.rvs(3, 0) >= 0).all()


def use_summary(summary):
    assert summary.quantile(0.5) >= 0 or "censored" in repr(summary)
    assert not np.isnan(ph.fit(summary, 1).loglik)


def use_posterior(posterior):
    assert sum(posterior.components.values()) == pytest.approx(1)
    assert 0 <= posterior.predictive.cdf(1) <= 1
    assert 0 <= posterior.queue.waiting_time.cdf(1) <= 1


def use_set(models):
    assert len(_set_file.parse(_set_file.dump(models).encode(), "again")) == len(models)


def use_log(log):
    assert ph.estimate_rates(log, 5).repair_rate >= 0


def use_trace(trace):
    assert ((trace.values >= 0) & (trace.values < np.inf)).all()


def use_process(process):
    assert process.rate > 0
    assert process.dispersion(1) > 0
    assert process.loglik([1, 2]) < np.inf


def samples(*names):
    return [line for name in names for line in (DATA / name).read_bytes().splitlines()]


LOADERS = {
    "plain model": (samples("model_v1_dense.json", "model_v1_sparse.json"), ph.load, use_model),
    "closure": (samples("models_v1.jsonl"), ph.load, use_model),
    "arrivals": (samples("arrivals_v1.json", "arrivals_v1_streams.json"), ph.load, use_process),
    "regression": (samples("regression_v1.json"), ph.load, repr),
    "total": (samples("model_v1_total.json"), ph.load, lambda total: total.mean()),
    "summary": (samples("summary_v1.json"), ph.load_summary, use_summary),
    "posterior": (
        samples("posterior_v1.json", "posterior_v2.json"),
        ph.load_posterior,
        use_posterior,
    ),
    "set": (samples("set_v1.json"), lambda p: _set_file.parse(p.read_bytes(), p.name), use_set),
    "phases": ([b"0.25 -2 2\n0.75 1 -5\n"], ph.read_empht, use_model),
    "event log": ([b"time,down\n0,0\n1.5,1\n2.25,0\n10,0\n"], ph.read_event_log, use_log),
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "damaged"


def outcome(path, content, load, use):
    """The message of a refusal, or None."""
    path.unlink(missing_ok=True)  # the last one may still be mapped
    path.write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ph.TraceWarning)
        warnings.simplefilter("ignore", ph.FitWarning)
        warnings.filterwarnings("ignore", ".*required additional header parsing")  # NumPy's
        try:
            loaded = load(path)
        except ValueError as error:
            return str(error)
        with contextlib.suppress(ValueError):  # a valid file may still pass a limit
            use(loaded)
    return None


def check(path, content, load, use):
    try:
        message = outcome(path, content, load, use)
        assert message is None or (path.name in message and len(message) < 2000)
    except BaseException as error:
        error.add_note(f"The file held {content[:3000]!r}")
        raise


def reader(options):
    return lambda path: ph.read_trace(path, **options)


def test_the_undamaged_files_open(path):
    for content, options in TRACES.values():
        assert outcome(path, content, reader(options), use_trace) is None
    for contents, load, use in LOADERS.values():
        assert [outcome(path, content, load, use) for content in contents] == [None] * len(contents)


@pytest.mark.parametrize("kind", TRACES)
@seeded
def test_a_damaged_trace_is_read_or_refused(path, kind, seed):
    (content, options), rng = TRACES[kind], random.Random(seed)
    for _ in range(ROUNDS):
        damaged = (in_a_sheet if kind == "sheet" else damage.of_bytes)(content, rng)
        check(path, damaged, reader(options), use_trace)


@pytest.mark.parametrize("kind", LOADERS)
@seeded
def test_a_damaged_file_is_loaded_or_refused(path, kind, seed):
    (contents, load, use), rng = LOADERS[kind], random.Random(seed)
    for _ in range(ROUNDS):
        content = rng.choice(contents)
        if content.startswith(b"{") and rng.random() < 0.8:
            damaged = json.dumps(damage.of_document(json.loads(content), rng)).encode()
        else:
            damaged = damage.of_bytes(content, rng)
        check(path, damaged, load, use)
