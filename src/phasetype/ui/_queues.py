"""The page of a queue."""

from typing import Any

from flask import Blueprint, Response, request
from markupsafe import Markup

import phasetype as ph
from phasetype._checks import positive_number, probability, whole_number
from phasetype.queues._durations import duration_model, service_model
from phasetype.report import _html
from phasetype.report._of_queues import of_queue
from phasetype.ui._fields import Field, given, number, whole
from phasetype.ui._pages import download, noting, page, workspace
from phasetype.ui._script import Script, call

pages = Blueprint("queues", __name__)

_FIELDS = (
    Field("service", whole, "its time", "model"),
    Field("load", number, "the share of time that servers would be busy"),
    Field("servers", whole),
    Field("quantile", number, "of the wait"),
    Field("arrivals", whole, "their gaps or process; empty: Poisson", "model"),
    Field("arrival_rate", number, "in place of the load"),
    Field("capacity", whole, "empty: no limit"),
    Field("patience", whole, "how long a customer will wait; empty: for ever", "model"),
)
_DEFAULTS = {"load": "0.8", "servers": "1", "quantile": "0.95"}


@pages.get("/queue")
def queue() -> Response:
    form, errors = _DEFAULTS | request.args.to_dict(), list[str]()
    shown: dict[str, Any] = {}
    with noting(errors):
        values = given(_FIELDS, form)
        if "service" in values:
            level = probability(values.pop("quantile", 0.95), "quantile")
            result, script = _queue(**values)
            script.add(f"print(queue.waiting_time.ppf({level!r}))")
            findings = of_queue(result, workspace().model(values["service"]).subject)
            if "report" in form:
                return download(_html.document(findings, (), str(script)), "queue", "html")
            shown = {
                "title": findings.title,
                "percent": f"{100 * level:.10g}%",
                "wait": f"{result.waiting_time.ppf(level):.10g}",
                "findings": Markup(_html.body(findings)),
                "script": str(script),
            }
    return page("queue", errors, fields=_FIELDS, form=form, **shown)


def _queue(
    service: int,
    arrivals: int | None = None,
    load: float | None = None,
    arrival_rate: float | None = None,
    patience: int | None = None,
    **size: Any,
) -> tuple[ph.Queue, Script]:
    """Each step is computed and written down alike, so that the script gives the same bits."""
    space = workspace()
    script, model = Script(space.models), space.model(service)
    work, work_code = service_model(model.dist), script.variable(model)
    if load is not None and arrival_rate is not None:
        raise ValueError("the load sets the arrival rate, so leave one of the two empty.")
    traffic: Any = None
    code = ""
    if arrival_rate is not None:
        traffic, code = positive_number(arrival_rate, "the arrival rate"), repr(arrival_rate)
    elif load is not None:
        servers = whole_number(size.get("servers", 1), "servers", 1, 10**9)
        traffic = positive_number(load, "load") * servers / work.mean()
        code = f"{load!r} * {servers} / {work_code}.mean()"
    if arrivals is not None:
        model = space.model(arrivals)
        gaps: Any = model.dist if model.is_process else duration_model(model.dist, "arrivals")
        name = script.variable(model)
        if traffic is None:
            traffic, code = gaps, name
        elif model.is_process:
            traffic, code = gaps.at_rate(traffic), f"{name}.at_rate({code})"
        else:
            traffic, code = gaps / (gaps.mean() * traffic), f"{name} / ({name}.mean() * ({code}))"
    if traffic is None:
        raise ValueError("give a load, an arrival rate, or a model of the arrivals.")
    limit, arguments = None, [code, work_code]
    if patience is not None:
        model = space.model(patience)
        limit = duration_model(model.dist, "patience", True)
        arguments.append(f"patience={script.variable(model)}")
    script.add("queue = " + call("ph.Queue", *arguments, keywords=size))
    return ph.Queue(traffic, work, patience=limit, **size), script
