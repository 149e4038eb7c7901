"""The simulated files hold what their descriptions say."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import phasetype as ph

pytestmark = pytest.mark.no_kernels


def table(name, folder, **options):
    rows = ph.datasets.write(name, folder / "data.csv", **options)
    frame = pd.read_csv(folder / "data.csv")
    assert len(frame) == rows
    return frame


@pytest.mark.parametrize("name", ["calls", "requests", "claims"])
def test_a_seed_gives_one_file_whose_columns_are_described(name, tmp_path):
    frame = table(name, tmp_path)
    assert frame.equals(table(name, tmp_path, rng=0))
    assert not frame.equals(table(name, tmp_path, rng=1))
    assert all(f"'{column}'" in ph.datasets.describe(name) for column in frame)


def test_calls_peak_at_noon_and_those_who_hang_up_do_not_talk(tmp_path):
    calls = table("calls", tmp_path)
    by_hour = pd.to_datetime(calls.arrived).dt.hour.value_counts()
    assert by_hour[12] > 5 * by_hour[0]
    assert calls.talk.isna().equals(calls.outcome == "HANG")
    assert 0.01 < calls.talk.isna().mean() < 0.1


def test_requests_vary_far_more_than_poisson_arrivals(tmp_path):
    at = pd.to_datetime(table("requests", tmp_path).timestamp)
    counts = at.dt.floor("1min").value_counts().sort_index()[:-1]
    assert counts.var() > 4 * counts.mean()


def test_the_largest_claims_have_the_stated_index(tmp_path):
    amounts = table("claims", tmp_path).amount.to_numpy()
    excesses = amounts[amounts > 9000] - 9000
    assert stats.kstest(excesses, stats.lomax(1.6, scale=12_000).cdf).pvalue > 0.01
    assert np.mean(abs(amounts - 1200) < 200) > 0.3


def test_an_unknown_name_lists_the_known_ones(tmp_path):
    with pytest.raises(ValueError, match="calls, requests, claims"):
        ph.datasets.write("cals", tmp_path / "data.csv")
