"""A posterior as text and as JSON."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from phasetype._text import Section, amount, figure, finite, joined, paragraphs
from phasetype.bayes._draws import FEWEST_ERLANG_DRAWS
from phasetype.bayes._predictive import Predictive, central
from phasetype.bayes._rhat_and_ess import LABELS

if TYPE_CHECKING:
    from phasetype.bayes._posterior import Posterior

QUANTILES = (0.5, 0.9, 0.95, 0.99)
#: A report lists the shapes that have this probability, given one component.
_LIKELY_SHAPE = 0.01
_SUBJECTS = ("service_time", "waiting_time", "sojourn_time", "busy_period", "number_in_system")
_OF_PREDICTIONS = (
    "A predictive quantile is that of a future observation, when all the models that the "
    "data allow are mixed. The interval says where the true model's quantile lies."
)
_OF_THE_CHAINS = "R-hat is near 1 when the chains agree with each other."


def document(
    post: Posterior, quantiles: tuple[float, ...] = QUANTILES, level: float = 0.95
) -> dict[str, Any]:
    """What `phasetype bayes --json` prints."""
    run, checks = post._run, post.diagnostics
    low, median, high = map(float, central(post.draws.mean.ravel(), level))
    report: dict[str, Any] = {
        "n": post.n,
        "zeros": post.zeros,
        "censored": post.censored,
        "chains": len(post.draws.k),
        "sweeps": run.sweeps,
        "burn_in": run.burn_in,
        "thin": run.thin,
        "prior": asdict(post.prior),
        "components": {str(k): share for k, share in post.components.items()},
        "families": post.families,
        "level": level,
        "mean_service": finite(
            {"mean": post._mean_service, "low": low, "median": median, "high": high}
        ),
        "service_time": _quantiles(post.predictive, quantiles, level),
    }
    if post._erlang_draws.size >= FEWEST_ERLANG_DRAWS:
        report["erlang_shape"] = _erlang_shape(post, level)
    if post.arrival_rate is not None:
        loads = {"mean": post.mean_load, "mean_if_stable": post.mean_stable_load}
        report["arrival_rate"] = post.arrival_rate
        report["stable_probability"] = post.stable_probability
        report["load"] = finite(loads | post.load_interval(level)._asdict())
        if post.stable_probability > 0:
            for name in _SUBJECTS[1:]:
                report[name] = _quantiles(getattr(post.queue, name), quantiles, level)
    report["diagnostics"] = {
        "converged": checks.converged,
        "rhat": finite(checks.rhat),
        "ess": finite(checks.ess),
        "acceptance": dict(checks.acceptance),
    }
    return report | {"warnings": list(post.warnings), "notes": list(post.notes)}


def _erlang_shape(post: Posterior, level: float) -> dict[str, Any]:
    low, median, high = map(float, central(post._erlang_draws, level))
    likely = {str(shape): p for shape, p in post.erlang_shapes.items() if p >= _LIKELY_SHAPE}
    mean = float(post._erlang_draws.mean())
    return {"mean": mean, "low": low, "median": median, "high": high, "probabilities": likely}


def _quantiles(dist: Predictive, quantiles: tuple[float, ...], level: float) -> dict[str, Any]:
    columns = {
        "predictive": dist.ppf(quantiles),
        **dist.quantile_interval(quantiles, level)._asdict(),
    }
    return {
        str(q): finite({name: float(column[row]) for name, column in columns.items()})
        for row, q in enumerate(quantiles)
    }


def printout(post: Posterior, report: dict[str, Any] | None = None) -> str:
    report = report or document(post)
    warnings = paragraphs(f"Warning: {text}" for text in report["warnings"])
    head = f"{title(post)}\n{effort(report)}"
    return joined(head, *sections(report), paragraphs(notes(report)), warnings)


def title(post: Posterior) -> str:
    source = amount(post.n, "service time") + (
        f", {post.censored:,} censored" if post.censored else ""
    )
    return f"Posterior of a mixture of Erlang distributions, from {source}"


def effort(report: dict[str, Any]) -> str:
    return (
        f"{amount(report['chains'], 'chain')} of {amount(report['sweeps'], 'sweep')}, after "
        f"{report['burn_in']:,} of burn-in"
    )


def sections(report: dict[str, Any]) -> list[Section]:
    return [
        Section("Size of the mixture", _size_rows(report)),
        Section(
            "Form, mean and load" if "load" in report else "Form and mean", _summary_rows(report)
        ),
        Section("Predictions", _quantile_rows(report), remark=_OF_PREDICTIONS),
        Section("Agreement of the chains", _diagnostic_rows(report), remark=_OF_THE_CHAINS),
    ]


def notes(report: dict[str, Any]) -> list[str]:
    return [_acceptance(report), *report["notes"]]


def _cell(value: float | None) -> str:
    return "-" if value is None else figure(float(f"{value:.4g}") if abs(value) < 1e4 else value)


def _range(ends: dict[str, Any]) -> str:
    return f"{_cell(ends['low'])} to {_cell(ends['high'])}"


def _size_rows(report: dict[str, Any]) -> list[list[str]]:
    likely = {k: share for k, share in report["components"].items() if share >= 0.0005}
    return [["components", *likely], ["probability", *(f"{p:.3f}" for p in likely.values())]]


def _summary_rows(report: dict[str, Any]) -> list[list[str]]:
    rows = [["", "estimate", f"{100 * report['level']:g}% interval"]]
    rows += [[f"P({name})", f"{share:.4f}", ""] for name, share in report["families"].items()]
    if shape := report.get("erlang_shape"):
        rows.append(["shape, given k = 1", _cell(shape["mean"]), _range(shape)])
        if len(likely := shape["probabilities"]) <= 5:
            rows += [[f"P(shape {s}, given k = 1)", f"{p:.4f}", ""] for s, p in likely.items()]
    rows.append(
        ["mean service", _cell(report["mean_service"]["mean"]), _range(report["mean_service"])]
    )
    if "load" in report:
        rows += [
            ["arrival rate", _cell(report["arrival_rate"]), ""],
            ["load", _cell(report["load"]["mean"]), _range(report["load"])],
            ["P(load < 1)", f"{report['stable_probability']:.4f}", ""],
            ["load, if below 1", _cell(report["load"]["mean_if_stable"]), ""],
        ]
    return rows


def _quantile_rows(report: dict[str, Any]) -> list[list[str]]:
    rows = [["", "quantile", "predictive", f"{100 * report['level']:g}% interval"]]
    for name in _SUBJECTS:
        for row, (q, cells) in enumerate(report.get(name, {}).items()):
            label = "" if row else name.replace("_", " ")
            rows.append([label, f"{100 * float(q):g}%", _cell(cells["predictive"]), _range(cells)])
    return rows


def _diagnostic_rows(report: dict[str, Any]) -> list[list[str]]:
    rows = [["", "R-hat", "effective draws"]]
    for name, rhat in report["diagnostics"]["rhat"].items():
        label, ess = LABELS[name], report["diagnostics"]["ess"][name]
        rows.append(
            [label.removeprefix("the "), "inf" if rhat is None else f"{rhat:.3f}", f"{ess:,.0f}"]
        )
    return rows


def _acceptance(report: dict[str, Any]) -> str:
    rates = report["diagnostics"]["acceptance"].items()
    listed = ", ".join(f"{move.replace('_', ' ')} {rate:.1%}" for move, rate in rates)
    if not listed:
        return "The sampler proposed no move that it could have refused."
    return f"The sampler accepted these shares of the moves that it proposed: {listed}."
