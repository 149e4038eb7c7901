"""The page from a log to a number of servers."""

from typing import Any

from flask import Blueprint, Response, request
from markupsafe import Markup

from phasetype.planning._plan import planned
from phasetype.planning._workload import read_workload
from phasetype.report import _html
from phasetype.report._of_plans import of_plan
from phasetype.ui._fields import Field, given, lines, number, text
from phasetype.ui._pages import download, noting, page, workspace
from phasetype.ui._script import call
from phasetype.ui._traces import DIALECT, columns_of, fields_named

pages = Blueprint("plans", __name__)

_ARRIVAL = (
    Field("arrival", text, "when each customer arrives", "column"),
    Field("time_of_day", text, "if arrival holds only the date", "column"),
)
_SERVICE = (
    Field("service", text, "how long each needs", "column"),
    *fields_named("scale", "where"),
)
_PATIENCE = (
    Field("patience", text, "how long each will wait; with abandoned, how long each did", "column"),
    Field("abandoned", lines, "who gave up, such as outcome=HANG", "area"),
)
_QUESTION = (
    Field("target", text, "the longest acceptable wait, such as 20 or 2min"),
    Field("quantile", number, "the share of customers who must keep it"),
    Field("every", text, "such as 30min, for a schedule; empty: none"),
    Field("max_abandon", number, "the largest share who may give up, such as 0.05"),
)
_MEANING = (
    *fields_named("start", "end", "time_unit", "unit", "time_format", "missing", "skip_invalid"),
    Field("patience_scale", number, "multiplies the patience"),
)


@pages.get("/traces/<int:key>/plan")
def plan(key: int) -> Response:
    upload, errors = workspace().upload(key), list[str]()
    form = {"quantile": "0.95"} | request.args.to_dict()
    shown: dict[str, Any] = {}
    with noting(errors):
        if "ask" in form:
            reading = given((*_ARRIVAL, *_SERVICE, *_PATIENCE, *_MEANING, *DIALECT), form)
            if (clock := reading.pop("time_of_day", None)) and "arrival" in reading:
                reading["arrival"] += f"+{clock}"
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
                document = _html.document(findings, [f"From {upload.name}"], script)
                return download(document, "plan", "html")
            shown = {"findings": Markup(_html.body(findings)), "script": script}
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
        upload=upload,
        columns=columns,
        form=form,
        groups=groups,
        filled=filled,
        **shown,
    )
