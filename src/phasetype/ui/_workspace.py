"""The user's traces and models. They live as long as the server."""

import itertools
import shutil
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

import phasetype as ph
from phasetype._text import printable

MAX_NAME = 80
_HEAD_LINES, _HEAD_WIDTH = 5, 160


@dataclass(frozen=True)
class Upload:
    key: int
    #: The browser's word for it, which is only ever shown.
    name: str
    path: Path

    @property
    def head(self) -> str:
        """The first lines, to choose columns by. It is empty unless the file is plain text."""
        with self.path.open("rb") as file:
            start = file.read(2**14).decode("utf-8-sig", "replace")
        if "\0" in start or start.count("\N{REPLACEMENT CHARACTER}") > 1 + len(start) // 20:
            return ""
        lines = (line.expandtabs()[:_HEAD_WIDTH] for line in start.splitlines()[:_HEAD_LINES])
        return "\n".join(map(printable, lines))

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        with self.path.open("rb") as file:
            file.raw.name = self.name  # type: ignore[attr-defined]
            yield file

    @contextmanager
    def trace(self, options: Mapping[str, Any]) -> Iterator[ph.TraceFile]:
        with self.opened() as file:
            yield ph.open_trace(file, **options)


@dataclass(frozen=True)
class Fitting:
    """How a model came from a file."""

    result: ph.FitResult | ph.ArrivalFit
    file: str
    #: The keywords of `open_trace` and of `fit` or `fit_arrivals`.
    reading: Mapping[str, Any]
    options: Mapping[str, Any]
    reading_warnings: Sequence[str]
    #: The address of the form, filled in as it was.
    form_url: str


@dataclass(frozen=True)
class Named:
    name: str
    dist: Any
    #: Where it came from, in a few words.
    origin: str
    fitting: Fitting | None = None
    key: int = 0
    #: The warnings of the models that it was combined from.
    inherited: Sequence[str] = ()
    #: Its findings as HTML, once they are drawn.
    drawn: list[str] = field(default_factory=list, compare=False)

    @property
    def is_process(self) -> bool:
        return isinstance(self.dist, ph.MarkovianArrivalProcess)

    @property
    def subject(self) -> Any:
        return self.fitting.result if self.fitting else self.dist

    @property
    def warnings(self) -> list[str]:
        if self.fitting is None:
            return [*self.inherited]
        return [*self.fitting.reading_warnings, *self.fitting.result.warnings]


class Workspace:
    def __init__(self, folder: Path) -> None:
        self._folder, self._keys, self._lock = folder, itertools.count(1), threading.RLock()
        self._uploads: dict[int, Upload] = {}
        self._models: dict[int, Named] = {}

    @property
    def uploads(self) -> list[Upload]:
        with self._lock:
            return list(self._uploads.values())

    @property
    def models(self) -> list[Named]:
        with self._lock:
            return list(self._models.values())

    def upload(self, key: int) -> Upload:
        if found := self._uploads.get(key):
            return found
        raise ValueError("that trace is no longer here. Load it again.")

    def model(self, key: int) -> Named:
        if found := self._models.get(key):
            return found
        raise ValueError("that model is no longer here. Choose one from the list.")

    def store(self, name: str, content: IO[bytes]) -> Upload:
        key = next(self._keys)
        upload = Upload(key, printable(name)[-200:], self._folder / str(key))
        with upload.path.open("xb") as file:
            shutil.copyfileobj(content, file, 2**20)
        with self._lock:
            self._uploads[key] = upload
        return upload

    def add(self, model: Named) -> Named:
        """A name that is taken gets a number, so that no model replaces another."""
        name = checked_name(model.name)
        with self._lock:
            taken = {each.name for each in self._models.values()}
            numbered = (f"{name[: MAX_NAME - 8]} ({k})" for k in itertools.count(2))
            free = next(each for each in itertools.chain([name], numbered) if each not in taken)
            model = replace(model, name=free, key=next(self._keys))
            self._models[model.key] = model
        return model

    def rename(self, key: int, name: str) -> None:
        name = checked_name(name)
        with self._lock:
            if any(each.name == name and each.key != key for each in self._models.values()):
                raise ValueError(f"another model has the name {name!r}. Choose a new one.")
            self._models[key] = replace(self.model(key), name=name)

    def remove_model(self, key: int) -> None:
        with self._lock:
            self._models.pop(key, None)

    def remove_upload(self, key: int) -> None:
        with self._lock:
            if upload := self._uploads.pop(key, None):
                upload.path.unlink()


def checked_name(name: str) -> str:
    name = printable(name.strip())
    if not 0 < len(name) <= MAX_NAME:
        raise ValueError(f"a model's name has 1 to {MAX_NAME} letters, and this has {len(name):,}.")
    return name
