"""Posteriors with given draws, and runs whose warnings are not the point."""

import json
import tempfile
import warnings
from pathlib import Path

import numpy as np

import phasetype as ph

SAMPLE = Path(__file__).parent / "data/posterior_v1.json"


def quiet(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ph.FitWarning)
        return ph.posterior(*arguments, **{"rng": 0} | options)


def of_draws(*draws):
    """Each draw is (rate, weights, means, shapes); the weights may leave mass at zero."""
    rates, weights, means, shapes = zip(*draws * 4, strict=True)
    document = json.loads(SAMPLE.read_text())
    document["prior"] = {"beta": 1}
    document["run"] |= {"sweeps": len(rates), "thin": 1}
    document["chains"], document["prediction_draws"] = 1, len(rates) if len(draws) > 1 else 1
    document["draws"] = {
        "k": [len(each) for each in weights],
        "loglik": [0] * len(rates),
        "weights": [w / sum(each) for each in weights for w in each],
        "means": np.concatenate(means).tolist(),
        "shapes": np.concatenate(shapes).tolist(),
        "mass_at_zero": [round(1 - sum(each), 14) + 0.0 for each in weights],
        "arrival_rate": list(rates),
    }
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "posterior.json").write_text(json.dumps(document))
        return ph.load_posterior(path)
