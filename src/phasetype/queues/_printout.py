"""A queue as text and as JSON."""

from typing import TYPE_CHECKING, Any

from phasetype._text import figure, finite, paragraphs, table

if TYPE_CHECKING:
    from phasetype.queues._queue import Queue

_LEVELS = (0.5, 0.9, 0.95, 0.99, 0.999)


def title(queue: "Queue") -> str:
    """In Kendall's notation."""
    arrivals, service = (
        "M" if model.phases == 1 else "PH" for model in (queue.arrivals, queue.service)
    )
    arrivals += "[X]" * (queue._batch is not None)
    service += f"[{queue._bulk}]" * (queue._bulk > 1)
    room = f"/{queue.capacity}" * (queue.capacity is not None)
    return f"{arrivals}/{service}/{queue.servers}{room} at load {queue.load:.6g}"


def document(queue: "Queue") -> dict[str, Any]:
    report: dict[str, Any] = {
        name: getattr(queue, name)
        for name in (
            "servers",
            "capacity",
            "arrival_rate",
            "load",
            "utilization",
            "loss_probability",
        )
    }
    report |= {"wait_probability": float(queue.waiting_time.sf(0)), "notes": []}
    for name in ["waiting_time", "sojourn_time", "number_in_system"] + [
        "busy_period"
    ] * queue._is_simple:
        try:
            dist = getattr(queue, name)
            report[name] = finite({"mean": dist.mean(), "std": dist.std()})
            report[name]["quantiles"] = dict(
                zip(map(str, _LEVELS), dist.ppf(_LEVELS).tolist(), strict=True)
            )
        except ValueError as error:
            report["notes"].append(f"{name}: {error}")
    return report


def as_text(queue: "Queue") -> str:
    report = document(queue)
    shares = ["arrival_rate", "utilization", "wait_probability"] + ["loss_probability"] * bool(
        queue.capacity
    )
    rows = [["", "mean", "std", *(f"{100 * q:g}%" for q in _LEVELS)]]
    for name, figures in report.items():
        if isinstance(figures, dict):
            quantiles = list(map(figure, figures.get("quantiles", {}).values())) or ["-"] * len(
                _LEVELS
            )
            moments = (
                "-" if figures[key] is None else figure(figures[key]) for key in ("mean", "std")
            )
            rows.append([name.replace("_", " "), *moments, *quantiles])
    head = table([[name.replace("_", " "), figure(report[name])] for name in shares])
    return "\n\n".join(
        filter(None, [f"Queue: {title(queue)}\n{head}", table(rows), paragraphs(report["notes"])])
    )
