"""Posteriors saved and loaded."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phasetype as ph

from posteriors import SAMPLE, quiet

pytestmark = pytest.mark.no_kernels

X = np.random.default_rng(0).lognormal(size=60)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {
            "arrival_rate": 0.3,
            "prior": {"alpha": 0.5, "components": {2: 1, 3: 2}, "phi": [1, 2, 3]},
        },
        {"interarrivals": 3 * X, "service_times": np.r_[X, 0], "thin": 7},
        {"prior_only": True},
        {"service_times": ph.Trace(X, observed=X < 2), "prior": {"beta": 1, "tail": 0.1}},
    ],
)
def test_a_posterior_comes_back_whole(options, tmp_path):
    post = quiet(**{"service_times": X, "sweeps": 150} | options).with_prediction_draws(50)
    post.save(tmp_path / "posterior.json")
    for back in ph.load_posterior(tmp_path / "posterior.json"), pickle.loads(pickle.dumps(post)):
        assert (str(back), back.prior, back.diagnostics) == (
            str(post),
            post.prior,
            post.diagnostics,
        )
        for name in "k", "weights", "means", "shapes", "mass_at_zero", "loglik", "arrival_rate":
            np.testing.assert_equal(getattr(back.draws, name), getattr(post.draws, name))


def test_version_1_opens():
    post, stored = ph.load_posterior(SAMPLE), json.loads(SAMPLE.read_text())["draws"]
    assert (post.n, post.zeros, post.thin, post.arrival_rate) == (7, 1, 5, 0.25)
    assert post.prior == ph.Prior(components={1: 1, 2: 2, 3: 1}, phi=[1, 2, 1], beta=2, a=1, b=4)
    assert (post.censored, post.prior.tail) == (0, 0)
    assert post.draws.k.ravel().tolist() == stored["k"]
    k = stored["k"][0]
    mean = np.dot(stored["weights"][:k], stored["means"][:k]) * (1 - stored["mass_at_zero"][0])
    assert post.draws.load[0, 0] == pytest.approx(mean * stored["arrival_rate"][0])
    assert post.model(0, 0).mean() == pytest.approx(mean)


def test_version_2_opens():
    path = SAMPLE.with_name("posterior_v2.json")
    post, stored = ph.load_posterior(path), json.loads(path.read_text())["draws"]
    assert (post.n, post.zeros, post.censored, post.arrival_rate) == (7, 1, 2, 0.25)
    assert post.prior == ph.Prior(max_components=3, beta=2, tail=0.1, tail_beta=6)
    assert post.draws.loglik.ravel().tolist() == stored["loglik"]
    assert post.draws.means[~np.isnan(post.draws.means)].tolist() == stored["means"]


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (["version"], 3, "Upgrade"),
        (["format"], "phasetype", "lacks"),
        (["draws", "means", 0], -1, "means has the entry -1"),
        (["draws", "shapes", 0], 1.5, "whole numbers"),
        (["draws", "weights", 0], 0, "sum to 1"),
        (["draws", "k", 0], 9, "does not allow"),
        (["draws", "loglik"], [1], "1 entries"),
        (["chains"], 10**12, "too many"),
        (["run", "notes"], ["\x1b[2J"], "plain texts"),
    ],
)
def test_a_damaged_file_is_named(path, value, cause, tmp_path):
    with pytest.raises(ValueError, match=f"not a usable posterior file.*{cause}"):
        ph.load_posterior(edited(path, value, tmp_path))


def edited(path, value, folder):
    node = document = json.loads(SAMPLE.read_text())
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = value
    (folder / "edited.json").write_text(json.dumps(document))
    return folder / "edited.json"


def paths(node, start=()):
    keys = (
        node
        if isinstance(node, dict)
        else range(min(len(node), 1))
        if isinstance(node, list)
        else ()
    )
    for key in keys:
        yield (*start, key)
        yield from paths(node[key], (*start, key))


@settings(max_examples=200)
@given(
    st.sampled_from(list(paths(json.loads(SAMPLE.read_text())))),
    st.sampled_from(
        [None, True, -1, 0, 0.5, 1e-300, 1e308, 10**400, float("nan"), "1", [], [[1]], {}]
    ),
)
def test_any_edit_gives_a_report_or_a_value_error(tmp_path_factory, path, value):
    try:
        text = str(ph.load_posterior(edited(path, value, tmp_path_factory.getbasetemp())))
    except ValueError as error:
        text = str(error)
    assert "Posterior of" in text or "posterior file" in text


def test_load_points_to_load_posterior():
    with pytest.raises(ValueError, match="load_posterior"):
        ph.load(SAMPLE)
