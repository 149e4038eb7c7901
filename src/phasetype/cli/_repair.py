"""`phasetype repair`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import phasetype as ph
from phasetype._text import amount, figure, finite, paragraphs, table
from phasetype.cli import _options as shared
from phasetype.cli._options import argument, option, seed_option
from phasetype.cli._output import check_output
from phasetype.cli._printing import print_json, print_text
from phasetype.cli._reading_flags import FileFlags, reads_files

_OBSERVING = "Observing the machines for a time"


@reads_files
def repair(
    reading: FileFlags,
    log: Annotated[
        Path | None,
        argument(
            "LOG",
            "Estimate from this table. Its columns time and down say how many machines were down "
            "from each time on.",
        ),
    ] = None,
    machines: Annotated[
        int | None,
        option("N", "There are this many machines. With a log, the rates are then estimated."),
    ] = None,
    failure_rate: Annotated[
        float | None,
        option(
            "RATE",
            "A working machine fails at this rate. With a log, the number of machines is then "
            "estimated.",
        ),
    ] = None,
    repair_rate: Annotated[
        float | None, option("RATE", "Repairs end at this rate, which is one over their mean time.")
    ] = None,
    as_json: shared.Json = False,
    method: Annotated[
        str,
        option(
            "NAME",
            "Choose full for the likelihood of the whole log, paper for Samaan's likelihood, or "
            "maximum for the most machines that were seen down.",
            under="Estimating the number of machines",
        ),
    ] = "full",
    time: Annotated[
        float | None,
        option(
            "LENGTH",
            "Also describe the most machines that are down at once within this time.",
            under=_OBSERVING,
        ),
    ] = None,
    epsilon: Annotated[
        float,
        option(
            "RISK",
            "The observation time that is printed shows all machines down at once, except with "
            "this probability.",
            under=_OBSERVING,
        ),
    ] = 0.05,
    simulate: Annotated[
        Path | None,
        option("FILE", "Simulate a log that lasts --time, and write it here.", under=_OBSERVING),
    ] = None,
    seed: Annotated[
        int | None, seed_option("Seed that simulation. By default every run differs.", _OBSERVING)
    ] = None,
) -> None:
    """Analyse machines that share one repairman.

    Each machine fails after an exponential time, and waits its turn for an exponential repair.
    Given the number of machines and both rates, the command prints their availability and
    downtime. Given a log, it estimates the number of machines or the rates.

    Examples:
        # Describe five machines, and simulate a log of them.
        phasetype repair --machines 5 --failure-rate 0.3 --repair-rate 1 \\
            --time 500 --simulate log.csv --seed 0

        # Estimate from that log how many machines there are.
        phasetype repair log.csv --failure-rate 0.3
    """
    check_output(simulate, None, "log", "--simulate")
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
        return print_json(finite(report))
    rows = [
        [name.replace("_", " "), value if isinstance(value, str) else figure(value)]
        for name, value in report.items()
    ]
    print_text(f"{title}\n{table(rows)}")


def _estimates(
    path: Path, reading: FileFlags, machines: int | None, failure_rate: float | None, method: str
) -> tuple[str, dict[str, Any]]:
    """The answer as a sentence, and its figures."""
    if machines is not None and failure_rate is None:
        rates = ph.estimate_rates(ph.read_event_log(path, **reading.given), machines)
        answer = (
            f"A machine fails at the rate {figure(rates.failure_rate)}, and repairs end at the "
            f"rate {figure(rates.repair_rate)}. The errors below are standard errors."
        )
        return paragraphs([answer]), asdict(rates)
    if machines is None and failure_rate is not None:
        found = ph.estimate_machines(ph.read_event_log(path, **reading.given), failure_rate, method)
        answer = f"The log points to {amount(found.machines, 'machine')}. " + (
            "No other number is in the likelihood interval."
            if found.low == found.high
            else f"The likelihood interval runs from {found.low} to {found.high}."
        )
        return paragraphs([answer]), asdict(found)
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
