"""What `phasetype queue` is asked, apart from the model of its arrivals."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import phasetype as ph
from phasetype._checks import positive_number, whole_number
from phasetype._text import amount, figure
from phasetype.planning._arrival_queue import Replays
from phasetype.planning._queue_check import fewest_in_replay
from phasetype.queues._durations import Duration, gaps_of
from phasetype.queues._schedule import MAX_COUNT


@dataclass(frozen=True)
class Question:
    service: ph.PhaseType | ph.TransformedPhaseType
    patience: ph.PhaseType | None
    capacity: int | None
    batch: ph.DiscretePhaseType | None
    service_batch: int | None
    method: str
    servers: int
    #: None keeps the rate of the gaps.
    arrival_rate: float | None
    #: The keywords of `fewest_servers` that name a target.
    targets: dict[str, Any]
    #: "servers" or "rate" if the targets are to find that, and otherwise empty.
    sought: str

    def at_rate(self, gaps: Duration) -> Duration:
        if self.arrival_rate is None:
            return gaps
        return gaps.at_rate(positive_number(self.arrival_rate, "--arrival-rate"))

    def queue(self, gaps: Duration) -> ph.Queue:
        has_no_room = self.targets["max_loss"] is not None and self.capacity is None
        sizes = self.servers, self.servers if has_no_room else self.capacity
        others = self.batch, self.service_batch
        return ph.Queue(
            self.at_rate(gaps),
            self.service,
            *sizes,
            *others,
            patience=self.patience,
            method=self.method,
        )

    def answered(self, gaps: Duration) -> Question:
        """With the servers or the rate that is sought."""
        goals: dict[str, Any] = self.targets | {
            "patience": self.patience,
            "capacity": self.capacity,
        }
        if self.sought == "servers":
            with warnings.catch_warnings():
                # The command says that itself, with its own flags.
                warnings.filterwarnings("ignore", ".*which is what keeps the target")
                servers = ph.fewest_servers(self.at_rate(gaps), self.service, **goals)
            return replace(self, servers=servers)
        if self.sought != "rate":
            return self
        rate = ph.highest_arrival_rate(self.service, servers=self.servers, arrivals=gaps, **goals)
        if rate == math.inf:
            raise ValueError(
                "every arrival rate keeps the target, as those who would wait longer give up or "
                f"are lost. Add --max-{'abandon' if self.capacity is None else 'loss'} 0.05 to "
                "limit their share."
            )
        return replace(self, arrival_rate=rate)

    def answer(self) -> str:
        """The sentence of a question that is `answered`."""
        wait, kept = self.targets["target"], []
        if wait is not None:
            kept.append((f"{100 * self.targets['quantile']:g}%", f"wait at most {wait:g}"))
        for name, fate in ("max_abandon", "give up"), ("max_loss", "be lost"):
            if (share := self.targets[name]) is not None:
                kept.append((f"at most {100 * share:g}%", fate))
        (who, what), *others = kept
        goals = " and ".join([f"{who} of customers {what}", *map(" ".join, others)])
        claim = f"{amount(self.servers, 'server')} {'lets' if self.servers == 1 else 'let'} {goals}"
        if self.sought == "rate":
            return f"Up to an arrival rate of {figure(self.arrival_rate or 0)}, {claim}."
        return f"{claim}." + " Fewer servers do not." * (self.servers > 1)

    def calibrated(self, replays: Replays, renewal: Duration) -> ph.MarkovianArrivalProcess | None:
        """For about the servers and the load that the answer will have, if the method takes it."""
        mean_gap, wait = self.at_rate(renewal).model.mean(), self.targets["target"]
        servers = whole_number(self.servers, "servers", 1, MAX_COUNT)
        if self.sought == "servers":
            by_replay = wait is not None and 0 <= wait < math.inf and self.patience is None
            servers = (
                fewest_in_replay(replays, mean_gap, wait)
                if by_replay
                else self.answered(renewal).servers
            )
        has_load = not (self.sought == "rate" or self.batch or self.service_batch)
        focus = self.service.mean() / mean_gap / servers if has_load else None
        aimed = replace(
            replays, servers=servers, focus=focus, is_impatient=self.patience is not None
        )
        if (process := aimed.process_if_any(renewal.model)) is None or self.method != "exact":
            return process
        light = replace(
            self,
            servers=min(servers, self.capacity or servers),
            method="auto",
            arrival_rate=1e-6 / self.service.mean(),
        )
        return process if light.queue(gaps_of(process))._is_exact else None
