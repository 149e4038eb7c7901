"""A plan as text and as JSON."""

import itertools
import statistics
from typing import TYPE_CHECKING, Any

from phasetype._text import Section, amount, figure, finite, joined, paragraphs, rounded
from phasetype.planning._agreement import listed_servers
from phasetype.planning._customer_log import SECONDS, Log
from phasetype.planning._mismatch_causes import share_at_most
from phasetype.planning._single_day_bursts import Burst

if TYPE_CHECKING:
    from phasetype.planning._plan import Plan

OF_THE_REPLAY = ("on_time", "mean_wait", "wait_probability")
#: With fewer customers in a typical interval, a schedule follows the log's noise.
_FEWEST_IN_AN_INTERVAL = 100
#: Among fewer servers than this, chance alone can double the number.
_FEWEST_BESIDE_A_SPIKE = 4


def _share(value: float) -> str:
    """Rounded down, so that a miss never reads as the target."""
    return f"{int(1e4 * value + 1e-9) / 100:.2f}%"


def _length(log: Log, value: float, at_least: float = 1) -> str:
    seconds = value / log.clock.day * 86400
    name, size = next((pair for pair in SECONDS if seconds >= at_least * pair[1]), SECONDS[-1])
    return amount(float(f"{seconds / size:.3g}"), name)


def answer(plan: Plan) -> str:
    wait = f"wait at most {plan.target:.10g} {plan._log.clock.unit}".rstrip()
    wait = wait if plan.target else "start at once"
    leaving = f", and at most {100 * plan.max_abandon:.10g}% give up" if plan.max_abandon else ""
    return (
        f"{amount(plan.servers, 'server')} let{'s' * (plan.servers == 1)} "
        f"{100 * plan.quantile:.10g}% of customers {wait}{leaving}."
    )


def _overall(rows: list[dict[str, Any]], key: str) -> float:
    served = [(row["customers"], row[key]) for row in rows if row["customers"]]
    return float(sum(count * share for count, share in served) / sum(count for count, _ in served))


def basis(plan: Plan) -> list[str]:
    """What follows the answer, a paragraph each."""
    log = plan._log
    text = f"The answer comes from a replay of {amount(log.size, 'customer')}"
    if log.span:
        text += f" over {_length(log, log.span, 2)}" * bool(log.clock.unit)
        text += f". Their work would keep {log.erlangs:.4g} servers busy on average"
    if plan.schedule is None or plan.staffing is None:
        return [f"{text}."]
    rows, hours = plan.schedule, 24 / len(plan.schedule)
    staffed = [row["servers"] for row in rows if row["servers"]]
    sizes = f"{min(staffed):,} to " * (min(staffed) < max(staffed)) + amount(max(staffed), "server")
    opened = (
        "all day"
        if len(staffed) == len(rows)
        else f"for the same {amount(float(f'{hours * len(staffed):.4g}'), 'hour')}"
    )
    outcome = f"{_share(_overall(rows, 'on_time'))} of customers are on time"
    if log.patience is not None:
        outcome += f" and {share_at_most(_overall(rows, 'abandon_probability'))} give up"
    targets = "both targets" if plan.max_abandon else "the target"
    return [
        f"{text}.",
        f"A schedule of {sizes} meets {targets} in every interval of "
        f"{_length(log, plan.staffing.every)}. When the whole log is replayed with it, "
        f"{outcome}. The schedule takes {plan.server_hours:,.6g} server-hours a day, while "
        f"keeping {amount(plan.servers, 'server')} {opened} takes "
        f"{plan.servers * hours * len(staffed):,.6g}.",
    ]


def schedule_notes(log: Log, rows: list[dict[str, Any]]) -> list[str]:
    notes = [log.clock.remark] * bool(log.clock.remark)
    typical = statistics.median(row["customers"] for row in rows if row["customers"])
    if log.span < 1.9 * log.clock.day:
        notes.append("The log covers under two days, so it cannot show that this pattern repeats.")
    elif typical < _FEWEST_IN_AN_INTERVAL:
        notes.append(
            f"A typical interval has {amount(typical, 'customer')} in the whole log, so the "
            "schedule partly follows chance. Choose longer intervals with `every` for a steadier "
            "one."
        )
    return notes


def spike_notes(rows: list[dict[str, Any]], bursts: list[Burst]) -> list[str]:
    """On an interval that towers over its neighbours, unless one of the `bursts` explains it."""
    counts = [row["servers"] for row in rows]
    beside = [max(counts[at - 1], counts[(at + 1) % len(rows)]) for at in range(len(rows))]
    at = max(range(len(rows)), key=lambda at: counts[at] - 2 * beside[at])
    is_spike = len(rows) >= 24 and counts[at] > 2 * beside[at] >= 2 * _FEWEST_BESIDE_A_SPIKE
    return [
        f"From {rows[at]['time']} the schedule has {counts[at]:,} servers, over twice as many as "
        "just before and after. Check the log at that time of day for a rush of arrivals or for "
        "very long services, and decide whether they will recur."
    ] * (is_spike and all(burst.interval != at for burst in bursts))


def other_notes(plan: Plan) -> list[str]:
    """Those that follow the tables."""
    return [text for text in plan.notes if text not in plan._caveats]


def sections(plan: Plan) -> list[Section]:
    unit = f", in {plan._log.clock.unit}" * bool(plan._log.clock.unit)
    rows = [["servers", "load", "replay", "model", "", "on time", "mean wait", "wait at all", ""]]
    for row in plan.table:
        model, error = "-" if row["model"] is None else rounded(row["model"]), ""
        if row["model_low"] != row["model_high"]:
            ends = row["model_low"], row["model_high"]
            error = "or more" if ends[1] is None else f"+-{rounded((ends[1] - ends[0]) / 2, 2)}"
        load = "-" if row["load"] is None else f"{row['load']:.3f}"
        shares = _share(row["on_time"]), rounded(row["mean_wait"]), f"{row['wait_probability']:.2%}"
        chosen = "<- answer" * (row["servers"] == plan.servers)
        rows.append(
            [f"{row['servers']:,}", load, figure(row["replay"]), model, error, *shares, chosen]
        )
    title = f"The wait that {100 * plan.quantile:.10g}% do not exceed{unit}, by replay and by model"
    found = [Section(title, rows, remark=_legend(plan))]
    if plan._log.patience is not None:
        found.append(_giving_up(plan))
    return found if plan.schedule is None else [*found, _schedule(plan._log, plan.schedule)]


def _giving_up(plan: Plan) -> Section:
    rows = [["servers", "replay", "model", ""]]
    for row in plan.table:
        shares = row["abandon_probability"], row["model_abandon_probability"]
        chosen = "<- answer" * (row["servers"] == plan.servers)
        rows.append([f"{row['servers']:,}", *map(share_at_most, shares), chosen])
    remark = (
        "A customer who gives up stops waiting, and so counts as on time if that happens within "
        "the target."
    )
    return Section("The share who give up, by replay and by model", rows, remark=remark)


def _legend(plan: Plan) -> str:
    methods = {row["method"] for row in plan.table}
    texts = [
        "The replay runs the log's own customers through the queue, and the model is a queue "
        "fitted to the log. The last three columns come from the replay."
    ]
    ways = {
        "exact": "solved exactly",
        "approximate": "approximated, and +- gives its measured error",
        "simulation": "simulated, and +- gives its 95% margin",
    }
    if len(used := [method for method in ways if method in methods]) == 1:
        texts.append(f"The model is {ways[used[0]]}.")
    elif used:
        for method in used:
            counts = [row["servers"] for row in plan.table if row["method"] == method]
            texts.append(f"With {listed_servers(counts)}, the model is {ways[method]}.")
    if any(row["model_high"] is None and row["model_low"] is not None for row in plan.table):
        texts.append(
            'Where it says "or more", the simulation was too short to give a margin, and the '
            "model's true wait may be much longer."
        )
    if any((row["load"] or 0) >= 1 and row["model"] is None for row in plan.table):
        texts.append(
            "At a load of 1 or more the queue grows without end, so the model has no wait."
        )
    return " ".join(texts)


def _schedule(log: Log, schedule: list[dict[str, Any]]) -> Section:
    rows = [["from", "arrivals an hour", "servers", "on time"]]
    rows[0] += ["give up"] * (log.patience is not None)
    for is_closed, group in itertools.groupby(schedule, lambda row: row["servers"] == 0):
        for row in itertools.islice(group, 1 if is_closed else None):
            rate = "-" if row["rate"] is None else rounded(row["rate"] * log.clock.day / 24)
            on_time = "-" if row["on_time"] is None else _share(row["on_time"])
            rows.append([row["time"], rate, f"{row['servers']:,}", on_time])
            if log.patience is not None:
                rows[-1].append(share_at_most(row["abandon_probability"]))
    return Section("The schedule, which is the same for every day", rows)


def as_text(plan: Plan) -> str:
    warnings = (f"Warning: {text}" for text in plan.warnings)
    head = "\n".join([answer(plan), paragraphs(basis(plan))])
    foot = paragraphs([*other_notes(plan), *warnings])
    return joined(head, paragraphs(plan._caveats), *sections(plan), foot)


def document(plan: Plan) -> dict[str, Any]:
    log = plan._log
    report = {name: getattr(plan, name) for name in ("answer", "servers", "target", "quantile")}
    if log.patience is not None:
        report["max_abandon"] = plan.max_abandon
    report |= finite({"customers": log.size, "erlangs": log.erlangs, "table": plan.table})
    if plan.schedule is not None:
        report |= {"schedule": plan.schedule, "server_hours": plan.server_hours}
    return report | {"warnings": list(plan.warnings), "notes": list(plan.notes)}
