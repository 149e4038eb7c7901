"""Fits that run while the browser watches."""

import logging
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import phasetype as ph
from phasetype._text import amount
from phasetype.ui._workspace import MAX_NAME, Fitting, Named, Upload, Workspace


class _CancelledError(Exception):
    pass


@dataclass
class Job:
    """Reads a file once, fits each family to it, and adds the fits to the workspace."""

    workspace: Workspace
    upload: Upload
    reading: Mapping[str, Any]
    families: Sequence[str]
    options: Mapping[str, Any]
    #: Empty for one that describes the fit.
    name: str
    #: What the user typed, to show it again.
    form: Mapping[str, str]
    form_url: str

    activity: str = "Reading the file"
    #: From 0 to 1, or None while that is unknown.
    fraction: float | None = None
    models: list[Named] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    cancelled: bool = False
    ended: threading.Event = field(default_factory=threading.Event)

    def start(self) -> None:
        threading.Thread(target=self._run, daemon=True).start()

    def _run(self) -> None:
        try:
            with self.upload.trace(self.reading) as trace:
                needs_values = (
                    self.families == ["discrete"] or self.options.get("transform") == "shift"
                )
                data = trace if needs_values else ph.summarize(trace)
                for index, family in enumerate(self.families):
                    self._fit(trace, data, index, family)
        except _CancelledError:
            self.failures.append("the fit was stopped.")
        except (ValueError, OSError) as error:
            self.failures.append(str(error))
        except Exception as error:  # the page must not wait for ever
            logging.getLogger(__name__).exception("A fit failed")
            self.failures.append(f"the fit failed: {error!r}")
        finally:
            self.ended.set()

    def _fit(self, trace: ph.TraceFile, data: Any, index: int, family: str) -> None:
        def show(activity: str, fraction: float) -> None:
            if self.cancelled:
                raise _CancelledError
            self.activity, self.fraction = activity, (index + fraction) / len(self.families)

        def progress(now: ph.Progress) -> None:
            size = amount(now.phases, "phase")
            show(f"Fitting {family}: {size}, log-likelihood {now.loglik:,.2f}", now.fraction)

        show(f"Fitting {family}", 0)
        options, several = {"family": family, **self.options}, len(self.families) > 1
        try:
            result = ph.fit(data, progress=progress, **options)
        except ValueError as error:
            self.failures.append(f"{family}: {error}" if several else str(error))
            return
        name = self.name
        if several or not name:
            stem = name or self.reading.get("column") or self.upload.name.partition(".")[0]
            kind = f"{family} {result.transform or ''}".strip()
            name = f"{stem[: MAX_NAME - 40]} {kind} {result.phases}"
        fitting = Fitting(
            result, self.upload.name, self.reading, options, trace.warnings, self.form_url
        )
        model = Named(name, result.dist, f"fitted to {self.upload.name}", fitting)
        self.models.append(self.workspace.add(model))
