"""The findings on a plan."""

from functools import partial

from phasetype import plots
from phasetype._text import amount
from phasetype.planning import Plan, _printout
from phasetype.report._findings import Findings, Plot


def of_plan(plan: Plan) -> Findings:
    servers = amount(plan.servers, "server")
    leaving = " A wait also ends when its customer gives up." * (plan._log.patience is not None)
    shown = [
        Plot("Arrivals", "Queues form where the rate is high.", plots.arrival_rate),
        Plot(
            "Waiting time",
            f"With {servers}. A curve below the dot meets the target.{leaving}",
            plots.wait_tails,
        ),
    ]
    if plan.schedule is not None:
        shown.append(Plot("Schedule", "The same for every day.", plots.schedule))
    return Findings(
        f"Plan: {servers}",
        [plan.answer, *_printout.basis(plan)],
        [plot._replace(draw=partial(plot.draw, plan)) for plot in shown],
        _printout.sections(plan),
        plan.warnings,
        _printout.other_notes(plan),
        plan._caveats,
        harmless=("Sorted the rows",),
    )
