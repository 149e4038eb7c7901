"""`phasetype repair`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import phasetype as ph
from phasetype._text import figure, finite, table
from phasetype.cli import _options as shared
from phasetype.cli._options import print_text
from phasetype.cli._reading_flags import FileFlags, reads_files


@reads_files
def repair(
    reading: FileFlags,
    log: Annotated[
        Path | None, Argument(help="An event log: a table with the columns time and down.")
    ] = None,
    machines: Annotated[int | None, Option(help="With a log, estimate the rates.")] = None,
    failure_rate: Annotated[
        float | None, Option(help="Of one machine. With a log, estimate the machines.")
    ] = None,
    repair_rate: Annotated[float | None, Option(help="Of the one repairman.")] = None,
    method: Annotated[
        str, Option(help="To estimate the machines: full, paper or maximum.")
    ] = "full",
    time: Annotated[
        float | None, Option(help="Add the largest number seen down in this time.")
    ] = None,
    epsilon: Annotated[float, Option(help="The risk of not having seen all machines down.")] = 0.05,
    simulate: Annotated[Path | None, Option(help="Write a log of --time to this file.")] = None,
    seed: Annotated[
        int | None, Option(help="For --simulate; by default every run differs.")
    ] = None,
    as_json: shared.Json = False,
) -> None:
    """Machines with one repairman: their measures, or estimates from a log."""
    if log is not None:
        if time is not None or simulate is not None:
            raise ValueError("--time and --simulate are for a model, and take no log.")
        title, report = _estimates(log, reading, machines, failure_rate, method)
    elif machines is None or failure_rate is None or repair_rate is None:
        raise ValueError("give --machines, --failure-rate and --repair-rate, or an event log.")
    else:
        reading.refuse("there is no log")
        model = ph.Repairman(machines, failure_rate, repair_rate)
        title, report = "Machines with one repairman", _measures(model, time, epsilon)
        if simulate is not None:
            if time is None:
                raise ValueError("--simulate needs the --time to observe.")
            model.simulate(time, seed).save(simulate)
    if as_json:
        return shared.print_json(finite(report))
    rows = [
        [name.replace("_", " "), value if isinstance(value, str) else figure(value)]
        for name, value in report.items()
    ]
    print_text(f"{title}\n{table(rows)}")


def _estimates(
    path: Path, reading: FileFlags, machines: int | None, failure_rate: float | None, method: str
) -> tuple[str, dict[str, Any]]:
    if machines is not None and failure_rate is None:
        return "Rates, with their standard errors", asdict(
            ph.estimate_rates(ph.read_event_log(path, **reading.given), machines)
        )
    if machines is None and failure_rate is not None:
        estimate = ph.estimate_machines(
            ph.read_event_log(path, **reading.given), failure_rate, method
        )
        return "The number of machines, with its likelihood interval", asdict(estimate)
    raise ValueError("with a log, give either --failure-rate or --machines, to estimate the other.")


def _measures(model: ph.Repairman, time: float | None, epsilon: float) -> dict[str, Any]:
    report = {
        name: getattr(model, name)
        for name in ("utilization", "availability", "throughput", "mean_downtime")
    }
    report["mean_down"] = model.mean_downtime * model.throughput
    if model.machines <= 500:
        report["mean_time_to_all_down"] = model.first_passage(model.machines).mean()
        report["observation_time"] = model.observation_time(epsilon)
    if time is not None:
        seen = model.largest_seen(time)
        report |= {"largest_seen_mean": seen.mean(), "largest_seen_variance": seen.var()}
        report["all_seen_probability"] = float(seen.pmf(model.machines))
    return report
