"""A queue as text and as JSON."""

import math
from typing import TYPE_CHECKING, Any

from phasetype._text import Section, amount, figure, finite, joined, paragraphs, rounded

if TYPE_CHECKING:
    from phasetype.queues._queue import Queue

LEVELS = (0.5, 0.9, 0.95, 0.99, 0.999)
_SUBJECTS = ("waiting_time", "sojourn_time", "number_in_system", "busy_period")


def title(queue: Queue) -> str:
    """In Kendall's notation."""
    arrivals, service, *patience = (
        "G" if time.rougher or time.true else "M" if time.model.phases == 1 else "PH"
        for time in queue._times.values()
    )
    arrivals = arrivals if queue._setting.process is None else "MAP"
    arrivals += "[X]" * (queue._setting.batch is not None)
    service += f"[{queue._setting.bulk}]" * (queue._setting.bulk > 1)
    room = f"/{queue.capacity}" * (queue.capacity is not None) + "".join(f"+{x}" for x in patience)
    how = {"exact": "", "approximate": ", approximate", "simulation": ", by simulation"}
    return f"{arrivals}/{service}/{queue.servers}{room} at load {queue.load:.6g}{how[queue.method]}"


def how_solved(queue: Queue) -> str:
    """In a sentence or two."""
    if queue.method == "exact":
        return f"The figures are exact, by the solver for {queue._solution.name}."
    names = {"gaps": "time between arrivals"}
    stand_ins = "".join(
        f" A model of {amount(time.model.phases, 'phase')} stands in for the "
        f"{names.get(name, name)}."
        for name, time in queue._stand_ins.items()
    )
    if any(time.miss > 1e-3 and time.model.scv() > 2 for time in queue._stand_ins.values()):
        stand_ins += " It lacks the far tail, so the standard deviations may be far too low."
    if queue._has_exact_mean and queue._solution.name == "M/G/1":
        return (
            "The means, the standard deviations and the probability of a wait are exact, by "
            "Pollaczek and Khinchine's formula. The quantiles come from a simulation, and the "
            "table gives their intervals."
        )
    if queue._run:
        return (
            f"The figures come from a simulation, and the table gives their intervals.{stand_ins}"
        )
    error = (
        "is unknown"
        if queue.error == math.inf
        else f"is measured as {rounded(100 * queue.error, 2)}%"
    )
    by = f", by {queue._solution.name}" * (queue._solution.method != "exact")
    return f"The figures are approximate{by}, and their error {error}.{stand_ins}"


def document(queue: Queue) -> dict[str, Any]:
    fields = ["method", "servers", "capacity", "arrival_rate", "load", "utilization"]
    fields += ["loss_probability", "abandon_probability"]
    report: dict[str, Any] = {name: getattr(queue, name) for name in fields}
    report |= {"wait_probability": float(queue.waiting_time.sf(0)), "notes": []}
    report |= finite({"error": queue.error}) | {"solver": queue._solution.name}
    run = queue._run
    for name in _SUBJECTS[: 2 if run else 4 if queue._has_busy_period else 3]:
        try:
            dist = getattr(queue, name)
            report[name] = finite({"mean": dist.mean(), "std": dist.std()})
            if endless := [key for key in ("mean", "std") if getattr(dist, key)() == math.inf]:
                report[name]["infinite"] = endless
            quantiles = dist.ppf(LEVELS).tolist()
            report[name]["quantiles"] = dict(zip(map(str, LEVELS), quantiles, strict=True))
        except ValueError as error:
            report["notes"].append(f"{name}: {error}")
    if queue.method != "exact":
        ends = {"mean": queue.interval(), **{str(q): queue.interval(q) for q in LEVELS}}
        for side, name in enumerate(["low", "high"]):
            report["waiting_time"][name] = finite({key: pair[side] for key, pair in ends.items()})
    if run:
        report["notes"].append(run.message)
    return report


def sections(report: dict[str, Any]) -> list[Section]:
    shares = ["arrival_rate", "utilization", "wait_probability"]
    shares += ["loss_probability"] * bool(report["capacity"])
    shares += ["abandon_probability"] * bool(report["abandon_probability"])
    kind = "95% interval" if report["method"] == "simulation" else "with its error"
    rows = [["", "mean", "std", *(f"{100 * q:g}%" for q in LEVELS)]]
    for name in filter(report.__contains__, _SUBJECTS):
        figures = report[name]
        quantiles = (figures.get("quantiles", {}).get(str(q)) for q in LEVELS)
        moments = (
            math.inf if key in figures.get("infinite", ()) else figures[key]
            for key in ("mean", "std")
        )
        cells = *moments, *quantiles
        lines = {name.replace("_", " "): cells}
        for end in filter(figures.__contains__, ["low", "high"]):
            at = figures[end]
            lines[f"  {kind}, {end}"] = at["mean"], None, *(at[str(q)] for q in LEVELS)
        for label, line in lines.items():
            rows.append([label, *("-" if x is None else figure(x) for x in line)])
    head = [[name.replace("_", " "), figure(report[name])] for name in shares]
    return [Section("", head, has_header=False), Section("", rows)]


def as_text(queue: Queue) -> str:
    report = document(queue)
    head, distributions = sections(report)
    doubts = [f"Warning: {text}" for text in (queue._run.warnings if queue._run else ())]
    remarks = paragraphs([how_solved(queue), *report["notes"], *doubts])
    return joined(f"Queue: {title(queue)}\n{head}", distributions, remarks)
