"""The page of a queue."""

from dataclasses import replace
from typing import Any, NamedTuple

from flask import Blueprint, Response, request

import phasetype as ph
from phasetype._checks import positive_number, probability, whole_number
from phasetype._errors import reworded
from phasetype._text import amount
from phasetype.queues._durations import duration_model, gaps_of, rate_for_load, service_model
from phasetype.report import _render
from phasetype.report._findings import Findings, rough
from phasetype.report._of_queues import of_queue
from phasetype.ui._arrivals import FITTING_FIELDS
from phasetype.ui._field_spelling import with_labels
from phasetype.ui._fields import Field, given, number, whole
from phasetype.ui._pages import download, noting, page, workspace
from phasetype.ui._script import Script, call
from phasetype.ui._workspace import Named

pages = Blueprint("queues", __name__)

#: Of Poisson arrivals, if nothing gives their rate.
_ASSUMED_LOAD = 0.8
_FIELDS = (
    Field("service", whole, "how long a customer is served", "model"),
    Field("arrivals", whole, "a process, or the time between arrivals; empty: Poisson", "model"),
    Field("arrival_rate", number, "per unit of time; empty: the arrivals keep their own"),
    Field("load", number, "sets the rate, so that servers are busy this share of the time"),
    Field("servers", whole, "empty: 1, or the fewest that keep the target"),
    Field("target", number, "the longest acceptable wait, to find the servers"),
    Field("quantile", number, "the share of customers that the answer is about"),
    Field("capacity", whole, "the most customers in the system; empty: no limit"),
    Field("patience", whole, "how long a customer will wait; empty: for ever", "model"),
)
_ROLES = "service", "arrivals", "patience"


class _Traffic(NamedTuple):
    #: What `Queue` takes as its arrivals, and the Python for it.
    arrivals: Any
    code: str
    #: Says which rate is used, and why.
    sentence: str


@pages.get("/queue")
def queue() -> Response:
    form, errors = {"quantile": "0.95"} | request.args.to_dict(), list[str]()
    shown: dict[str, Any] = {}
    spelt = with_labels((*FITTING_FIELDS, *_FIELDS))
    with noting(errors):
        values = given(_FIELDS, form)
        if "service" in values:
            models = {role: workspace().model(values[role]) for role in _ROLES if role in values}
            level = probability(values.get("quantile", 0.95), "quantile")
            script = Script(workspace().models)
            result, traffic = _queue(models, values, level, script)
            script.add(f"print(queue.waiting_time.ppf({level!r}))")
            wait = float(result.waiting_time.ppf(level))
            findings = _findings(result, models, traffic)
            answer = _answer(result, level, wait, values.get("target"))
            if "report" in form:
                findings = replace(findings, answer=[answer, *findings.answer])
                return download(_render.document(findings, (), str(script)), "queue", "html")
            shown = {
                "title": findings.title,
                "answer": answer,
                "percent": f"{100 * level:.10g}%",
                "wait": f"{wait:.10g}",
                "findings": _render.body(findings.reworded(spelt)),
                "script": str(script),
            }
        elif "ask" in form:
            raise ValueError("choose the model of the `service`.")
    return page("queue", errors, _FIELDS, fields=_FIELDS, form=form, **shown)


def _queue(
    models: dict[str, Named], values: dict[str, Any], level: float, script: Script
) -> tuple[ph.Queue, _Traffic]:
    """Each step is computed and written down alike, so that the script gives the same bits."""
    work, work_code = service_model(models["service"].dist), script.variable(models["service"])
    if "target" in values:
        _check_target(values)
    traffic = _traffic(models, values, script)
    size: dict[str, Any] = {
        name: values[name] for name in ("servers", "capacity") if name in values
    }
    limit, arguments = None, [traffic.code, work_code]
    if "patience" in models:
        limit = duration_model(models["patience"].dist, "patience", True)
        arguments.append(f"patience={script.variable(models['patience'])}")
    goal = {"target": values["target"], "quantile": level} | size if "target" in values else {}
    if goal:
        script.add("servers = " + call("ph.fewest_servers", *arguments, keywords=goal))
        arguments.append("servers=servers")
    script.add("queue = " + call("ph.Queue", *arguments, keywords=size))
    try:
        if goal:
            size["servers"] = ph.fewest_servers(traffic.arrivals, work, patience=limit, **goal)
        return ph.Queue(traffic.arrivals, work, patience=limit, **size), traffic
    except ValueError as error:
        if "arrivals" not in models:
            raise
        raise reworded(error, f"{error} {traffic.sentence}") from None


def _check_target(values: dict[str, Any]) -> None:
    if "servers" in values:
        raise ValueError("a `target` finds the `servers`, so leave one of the two empty.")
    if "load" in values or not values.keys() & {"arrivals", "arrival_rate"}:
        raise ValueError(
            "to find the servers for a `target`, give the `arrivals` or the `arrival_rate`, and "
            "leave the `load` empty, since it depends on the servers."
        )


def _traffic(models: dict[str, Named], values: dict[str, Any], script: Script) -> _Traffic:
    if "load" in values and "arrival_rate" in values:
        raise ValueError("the `load` sets the `arrival_rate`, so leave one of the two empty.")
    model, rate = models.get("arrivals"), None
    if "arrival_rate" in values:
        rate = positive_number(values["arrival_rate"], "arrival_rate")
        code, reason = repr(rate), "as you asked"
    elif "load" in values or model is None:
        load = positive_number(values.get("load", _ASSUMED_LOAD), "load")
        servers = whole_number(values.get("servers", 1), "servers", 1, 10**9)
        rate = rate_for_load(load, service_model(models["service"].dist), servers)
        code = f"{load!r} * {servers} / {script.variable(models['service'])}.mean()"
        reason = f"which gives the load of {load:g} that " + (
            "you asked for" if "load" in values else "is assumed when nothing sets the rate"
        )
    if model is None:
        assert rate is not None
        return _Traffic(rate, code, f"Arrivals are Poisson at the rate {rough(rate)}, {reason}.")
    gaps: Any = model.dist if model.is_process else duration_model(model.dist, "arrivals")
    name, own = script.variable(model), rough(gaps.rate if model.is_process else 1 / gaps.mean())
    if rate is None:
        return _Traffic(gaps, name, f"The arrivals keep their own rate, {own} per unit of time.")
    sentence = f"The arrivals are rescaled from their own rate, {own}, to {rough(rate)}, {reason}."
    scaled = (
        f"{name}.at_rate({code})" if model.is_process else f"{name} / ({name}.mean() * ({code}))"
    )
    return _Traffic(gaps_of(gaps).at_rate(rate), scaled, sentence)


def _answer(queue: ph.Queue, level: float, wait: float, target: float | None) -> str:
    subject = f"{amount(queue.servers, 'server')} let{'s' * (queue.servers == 1)}"
    share = f"{100 * level:.10g}% of {'admitted ' * bool(queue.capacity)}customers"
    bound = rough(wait) if target is None else f"{target:.10g}"
    outcome = "start at once" if bound == "0" else f"wait at most {bound}"
    fewest = " Fewer servers do not." * (target is not None and queue.servers > 1)
    return f"{subject} {share} {outcome}.{fewest}"


def _findings(queue: ph.Queue, models: dict[str, Named], traffic: _Traffic) -> Findings:
    service = models["service"].subject
    findings = of_queue(queue, service)
    of_models = [f"In the {role}: {text}" for role, m in models.items() for text in m.warnings]
    of_the_queue = [t for t in findings.warnings if t not in getattr(service, "warnings", ())]
    fit = models["arrivals"].subject if "arrivals" in models else None
    doubts = _beyond_its_check(fit, queue) if isinstance(fit, ph.ArrivalFit) else []
    return replace(
        findings,
        answer=[*findings.answer, traffic.sentence],
        warnings=[*of_the_queue, *doubts, *of_models],
    )


def _beyond_its_check(fit: ph.ArrivalFit, queue: ph.Queue) -> list[str]:
    """A fitted process is compared with replays of its log for one number of servers."""
    loads, servers = fit.trusted_loads, fit._replays.servers
    if servers != queue.servers:
        return [
            f"The arrivals were checked against their log for {amount(servers, 'server')}, and "
            f"this queue has {queue.servers:,}. To check them for this queue, fit them again with "
            f"its `service` and `servers={queue.servers}`."
        ]
    if loads is None:
        return ["At no load did the arrivals give the waits of a replay of their log."]
    if loads[0] - 1e-9 <= queue.load <= loads[1] + 1e-9:
        return []
    return [
        f"The arrivals gave the waits of a replay of their log at loads from {loads[0]:.3g} to "
        f"{loads[1]:.3g}. This queue's load is {queue.load:.3g}, so its waits may be far off."
    ]
