"""The page from a log to a number of servers."""

from typing import Any

from flask import Blueprint, Response, request

from phasetype.planning._plan import planned
from phasetype.planning._workload import read_workload
from phasetype.report import _render
from phasetype.report._of_plans import of_plan
from phasetype.ui._field_spelling import with_labels
from phasetype.ui._fields import Field, given, lines, number, text, with_time_of_day
from phasetype.ui._pages import download, noting, page, workspace
from phasetype.ui._script import call
from phasetype.ui._traces import DIALECT, columns_of, fields_named

pages = Blueprint("plans", __name__)

_ARRIVAL = (
    Field("arrival", text, "when each customer arrives, or just the date", "column"),
    Field("time_of_day", text, "the clock time, if arrival holds just the date", "column"),
)
_SERVICE = (
    Field("service", text, "how long each customer is served", "column"),
    *fields_named("scale", "where"),
)
_PATIENCE = (
    Field("patience", text, "how long each will wait, or did wait if some gave up", "column"),
    Field("abandoned", lines, "who gave up, such as outcome=HANG", "area"),
)
_QUESTION = (
    Field("target", text, "the longest acceptable wait, such as 20 or 2min"),
    Field("quantile", number, "the share who must keep the target, such as 0.8"),
    Field("every", text, "for a schedule, its interval, such as 30min"),
    Field("max_abandon", number, "the largest share who may give up, such as 0.05"),
)
_MEANING = (
    *fields_named("start", "end", "time_unit", "unit", "time_format", "missing", "skip_invalid"),
    Field("patience_scale", number, "multiplies the patience"),
)
_READING = (*_ARRIVAL, *_SERVICE, *_PATIENCE, *_MEANING, *DIALECT)
_FIELDS = (*_READING, *_QUESTION)


@pages.get("/traces/<int:key>/plan")
def plan(key: int) -> Response:
    upload, errors = workspace().upload(key), list[str]()
    form = {"quantile": "0.95"} | request.args.to_dict()
    shown: dict[str, Any] = {}
    with noting(errors):
        if "ask" in form:
            reading = with_time_of_day(given(_READING, form), "arrival")
            if "target" not in (question := given(_QUESTION, form)):
                raise ValueError("give the target: the longest acceptable wait.")
            with upload.opened() as file:
                findings = of_plan(planned(read_workload(file, **reading), **question))
            script = (
                "import phasetype as ph\n\n"
                f"log = {call('ph.read_workload', repr(upload.name), keywords=reading)}\n"
                f"print({call('ph.plan', 'log', keywords=question)})\n"
            )
            if form["ask"] == "report":
                document = _render.document(findings, [f"From {upload.name}"], script)
                return download(document, "plan", "html")
            body = _render.body(findings.reworded(with_labels(_FIELDS)))
            shown = {"findings": body, "script": script}
    columns = columns_of(upload, form, errors)
    groups = {
        "log": (*_ARRIVAL, *_SERVICE),
        "patience": _PATIENCE,
        "question": _QUESTION,
        "more": (*_MEANING, *DIALECT),
    }
    filled = list(filter(form.get, form))
    return page(
        "plan",
        errors,
        _FIELDS,
        upload=upload,
        columns=columns,
        form=form,
        groups=groups,
        filled=filled,
        **shown,
    )
