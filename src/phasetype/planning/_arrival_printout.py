"""A fitted arrival process as text and as JSON."""

from typing import TYPE_CHECKING, Any

from phasetype._text import Section, amount, figure, finite, joined, paragraphs, rounded
from phasetype.arrivals import _printout as of_process
from phasetype.distributions._write_file import encode
from phasetype.planning._mismatch_causes import FACTOR
from phasetype.planning._waits_by_load import MEDIAN, P90

if TYPE_CHECKING:
    from phasetype.planning._arrival_fit import ArrivalFit

_SHOWN = {"mean": "mean", "p90": "90%", "p99": "99%"}
#: The likelihood of more gaps would take far longer than their fit for the queue.
_MOST_SCORED = 4_000_000


def title(fit: ArrivalFit) -> str:
    how = "for the queue" if fit.objective == "queue" else f"by likelihood ({fit.family})"
    size = of_process.states(fit.process)
    return f"Arrival process of {size}, fitted {how} to {amount(fit.n, 'gap')}"


def verdict(fit: ArrivalFit) -> list[str]:
    """In which loads to trust it."""
    loads, by_load = fit.trusted_loads, fit._by_load
    agreement = "mean wait and 99% quantile are within a factor of 1.25 of the replay's"
    texts = [f"There is no range of loads in which the model's {agreement}. Trust the replay."]
    if loads is not None:
        low, high = loads
        texts = [f"Trust the model at loads from {low:.3g} to {high:.3g}, where its {agreement}."]
        for column, name in (MEDIAN, "median"), (P90, "90% quantile"):
            load, ratio = by_load.worst_miss(column)
            if not 1 / FACTOR <= ratio <= FACTOR:
                texts.append(
                    f"Its {name} is further off: {ratio:.2g} times the replay's at {load:.3g}."
                )
    if fit.objective == "likelihood" and (loads is None or loads[1] < 0.8):
        texts.append('To predict waits at higher loads, fit with `objective="queue"`.')
    return texts


def by_load(fit: ArrivalFit) -> Section:
    rows = [
        [
            "load",
            *(cell for name in _SHOWN.values() for cell in (f"{name} replay", "model", "ratio")),
        ]
    ]
    for row in fit.table:
        rows.append([f"{row['load']:.3g}"])
        for replay, model in ((row[f"replay_{name}"], row[f"model_{name}"]) for name in _SHOWN):
            rows[-1] += [
                rounded(replay, 3),
                rounded(model, 3),
                f"{model / replay:.2f}" if replay else "-",
            ]
    replays = fit._replays
    service = (
        "the log's own services"
        if replays.services is not None
        else "services drawn from their model"
    )
    service = service if fit._has_service else "exponential services with a mean of 1"
    remark = (
        "Each row compares the mean wait and two of its quantiles in a replay of the gaps with "
        f"those of the model. The replays use {service}, and stretch all gaps to give each load."
    )
    remark += " The model's figures are simulated." * fit._by_load.is_simulated
    return Section(f"The wait with {amount(replays.servers, 'server')}", rows, remark=remark)


def _loglik(fit: ArrivalFit) -> float | None:
    return fit.loglik if fit.objective == "likelihood" or fit.n <= _MOST_SCORED else None


def of_the_process(fit: ArrivalFit) -> list[Section]:
    """Its scores and figures, and then its matrices if they are small."""
    head, *matrices = of_process.sections(fit.process)
    rows = []
    if (total := _loglik(fit)) is not None:
        rows = [["log-likelihood", f"{total:.2f}"], ["per gap", figure(total / fit.n)]]
    return [head._replace(rows=[*rows, *head.rows]), *matrices]


def as_text(fit: ArrivalFit) -> str:
    remarks = [" ".join(verdict(fit)), *fit.notes, *(f"Warning: {text}" for text in fit.warnings)]
    scores, *matrices = of_the_process(fit)
    return joined(f"{title(fit)}\n{scores}", *matrices, by_load(fit), paragraphs(remarks))


def document(fit: ArrivalFit) -> dict[str, Any]:
    fields = {name: getattr(fit, name) for name in ("n", "objective", "family", "converged")}
    return (
        finite(fields | {"loglik": _loglik(fit)})
        | of_process.figures(fit.process)
        | {"servers": fit._replays.servers, "table": fit.table, "trusted_loads": fit.trusted_loads}
        | {"warnings": list(fit.warnings), "notes": [*verdict(fit), *fit.notes]}
        | {"model": encode(fit.process)}
    )
