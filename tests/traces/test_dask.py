"""Dask's collections and files, on a real cluster on loopback."""

import io
import os
import socket

import dask
import dask.array as da
import dask.bag as db
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client
from numpy.testing import assert_allclose, assert_array_equal

import phasetype as ph
from phasetype.traces import _dask

from command import in_process

pytestmark = pytest.mark.no_kernels

VALUES = np.random.default_rng(0).lognormal(size=20_000)


@pytest.fixture(scope="module")
def client(cluster):
    with Client(cluster) as client:
        yield client


def state(data):
    return ph.summarize(data)._engine.state()


@pytest.mark.parametrize(
    "make",
    [
        lambda: da.from_array(VALUES, 1000),
        lambda: da.from_array(VALUES[:, None], ((0, 5000, 15_000), (1,))),
        lambda: dd.from_pandas(pd.Series(VALUES), 9),
        lambda: db.from_sequence(VALUES.tolist(), npartitions=3),
        lambda: db.from_sequence(np.split(VALUES, 4), npartitions=2),
    ],
)
def test_a_collection_fits_as_its_values_do(client, make):
    assert_allclose(state(make()), state(VALUES), 0, 1e-10)
    assert ph.fit(make(), 3).loglik == pytest.approx(ph.fit(VALUES, 3).loglik, rel=1e-9)


def test_other_schedulers_give_the_same_bits_and_the_values_if_need_be(client):
    array = da.from_array(VALUES, 1000)
    on_cluster = state(array)
    with dask.config.set(scheduler="sync"):
        assert_array_equal(state(array), on_cluster)
        assert ph.fit(array, 2, exact=True).loglik == pytest.approx(ph.fit(VALUES, 2).loglik)


def test_bad_collections_are_refused(client):
    with pytest.raises(ValueError, match="partition 1, the value at index 0 is -1"):
        ph.summarize(da.from_array(np.array([1, 2, -1.0]), 2))
    with pytest.raises(ValueError, match="one column"):
        ph.summarize(da.ones((4, 2)))
    with pytest.raises(ValueError, match="empty"):
        ph.summarize(da.ones(0))


def test_workers_read_the_files_and_report_what_they_left_out(client, tmp_path):
    for number, part in enumerate(np.split(VALUES, 10)):
        rows = (f"{'ab'[i % 2]},{value!r}\n" for i, value in enumerate(part.tolist()))
        (tmp_path / f"{number}.csv").write_text("host,wait\n" + "".join(rows) + "a,NA\n")
    command = "fit", tmp_path / "*.csv", "-p", 2, "--scheduler", client.scheduler.address
    report = in_process(*command, "--json").json
    assert (report["n"], report["missing"]) == (20_000, 10)
    assert report["loglik"] == pytest.approx(ph.fit(VALUES, 2).loglik, rel=1e-9)
    fits = in_process(*command, "--by", "host", "--json").json["fits"]
    assert fits[1]["loglik"] == pytest.approx(ph.fit(VALUES[1::2], 2).loglik, rel=1e-9)
    (tmp_path / "7.csv").write_text("host,wait\na,-1\n")
    with pytest.raises(ValueError, match=r"7\.csv, line 2: wait is -1"):
        ph.summarize(ph.open_trace(tmp_path / "*.csv", scheduler=client))
    with pytest.raises(ValueError, match="not a file that workers can open"):
        ph.summarize(ph.open_trace(io.BytesIO(b"1\n"), scheduler=client))


def test_a_parquet_file_is_shared_out_by_row_groups(client, tmp_path, monkeypatch):
    monkeypatch.setattr(_dask, "_TASK_ROWS", 4000)
    path = tmp_path / "t.parquet"
    pd.DataFrame({"wait": VALUES}).to_parquet(path, row_group_size=1500)
    trace = ph.open_trace(path, scheduler=client)
    assert len(list(_dask._shares(trace._inputs[0], trace._reading))) == 5
    assert_allclose(state(trace), state(VALUES), 0, 1e-10)
    pd.DataFrame({"wait": [*VALUES, -1]}).to_parquet(path, row_group_size=1500)
    with pytest.raises(ValueError, match="row 20001: wait is -1"):
        ph.summarize(trace)


def test_open_rows_and_buckets_span_row_groups(client, tmp_path, monkeypatch):
    monkeypatch.setattr(_dask, "_TASK_ROWS", 2)
    path = tmp_path / "t.parquet"
    columns = {"a": [0, 1, 2, 3], "b": [4, None, -1, 5], "le": [1, 2, 3, np.inf], "n": [4, 6, 7, 8]}
    pd.DataFrame(columns).to_parquet(path, row_group_size=2)
    ends = {"start": "a", "end": "b", "missing": -1, "scheduler": client}
    with pytest.warns(ph.TraceWarning, match="2 rows with a start but no end"):
        ph.summarize(ph.open_trace(path, **ends))
    fit = ph.fit(ph.open_trace(path, **ends, as_of=10), 1)
    assert fit.dist.mean() == pytest.approx((4 + 9 + 8 + 2) / 2)
    fit = ph.fit(ph.open_trace(path, weights="n", cumulative=True, scheduler=client), 1)
    assert fit.dist.mean() == pytest.approx(1 / np.log(2))


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(_dask, "_PATIENCE_SECONDS", 0.2)
    (tmp_path / "t").write_text("1\n")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        result = in_process("fit", tmp_path / "t", "--scheduler", address)
    assert (result.status, result.stderr.count("\n")) == (1, 1)
    assert "no Dask scheduler answers" in result.stderr


def test_a_worker_that_dies_on_the_way_changes_no_bit(client, tmp_path):
    def die_once(block, block_id):
        if block_id == (13,) and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return block

    array = da.from_array(VALUES, 1000)
    expected = state(array)
    assert_array_equal(state(array.map_blocks(die_once, meta=VALUES[:0])), expected)
    assert (tmp_path / "died").exists()


def test_a_limit_error_on_a_worker_keeps_its_type(client):
    def draws(size):
        yield ph.exponential(1).rvs(size)

    with pytest.raises(ph.LimitError, match="limit is"):
        client.submit(ph.erlang, 10**8, 1).result()
    with pytest.raises(ph.LimitError, match="limit is"):
        ph.summarize(db.from_sequence([2**41]).map_partitions(lambda sizes: draws(sizes[0])))
