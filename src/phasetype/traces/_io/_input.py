"""Paths, globs, pipes and file objects, as streams of decompressed bytes."""

import errno
import glob
import io
import os
import re
import sys
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, Any
lazy import zipfile
lazy from compression import bz2, gzip, lzma, zstd

from phasetype._checks import FilePath
from phasetype._errors import LimitError
from phasetype._text import cause_of, listing, printable

type Paths = FilePath | IO[Any] | Iterable[FilePath | IO[Any]]

PIECE = 2**20
#: So many pieces of a pipe are remembered, so that listing its columns does not use it up.
_KEPT = 4
_UTF8 = ("utf-8", "utf8", "utf-8-sig")
#: A zip file with one of these is a workbook.
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}
_COMPRESSIONS = {
    rb"\x1f\x8b": "gzip",
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": "zstd",
    rb"BZh[1-9]1AY&SY": "bzip2",
    rb"\xfd7zXZ\x00": "xz",
}


class _Rejoined(io.RawIOBase):
    """A file with its first bytes put back."""

    def __init__(self, start: bytes, rest: IO[bytes]) -> None:
        self._start, self._rest = start, rest

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        start, self._start = self._start[:size], self._start[size:]
        return start or self._rest.read(size)


class _Encoded(io.RawIOBase):
    """A file that is open as text, from where its reader stands."""

    def __init__(self, text: IO[str]) -> None:
        self._text, self._rest = text, b""

    def fileno(self) -> int:
        return self._text.fileno()

    def read(self, size: int = -1) -> bytes:
        data = self._rest or self._text.read(size).encode(errors="surrogateescape")
        self._rest = data[size:]
        return data[:size]


def _binary(file: Any) -> Any:
    """Text is read ahead of its reader, so its bytes will do only while none has been read."""
    if not isinstance(file.read(0), str):
        return file
    if isinstance(file, io.StringIO):
        return io.BytesIO(file.read().encode(errors="replace"))
    is_unread = isinstance(file, io.TextIOWrapper) and file.seekable() and file.buffer.tell() == 0
    return file.buffer if is_unread and file.encoding.lower() in _UTF8 else _Encoded(file)


def _filled(read: Callable[[int], bytes], size: int) -> bytes:
    parts = []
    while size and (part := read(size)):
        parts.append(part)
        size -= len(part)
    return b"".join(parts)


def _decompressed(file: Any, compression: str | None) -> Any:
    match compression:
        case "gzip":
            return gzip.open(file)
        case "zstd":
            return zstd.open(file)
        case "bzip2":
            return bz2.open(file)
        case "xz":
            return lzma.open(file)
    return file


class ByteStream:
    """The content of one open input."""

    def __init__(self, name: str, file: IO[bytes], path: str | None, cleanup: ExitStack) -> None:
        self.name, self._cleanup = name, cleanup
        self._start(file, path)
        if self.head.startswith(b"PK\x03\x04") and (member := self._only_member()) is not None:
            self._start(member, None, "zip")

    def _start(self, file: IO[bytes], path: str | None, archive: str | None = None) -> None:
        self._file, self._compression = file, archive
        magic = self._read(10)
        found = next((kind for mark, kind in _COMPRESSIONS.items() if re.match(mark, magic)), None)
        self._file, self._compression = (
            _decompressed(_Rejoined(magic, file), found),
            found or archive,
        )
        #: A regular file that holds the content as it is, if there is one.
        self.path = None if self._compression else path
        self.head = self._read(PIECE)
        self._kept: list[bytes] | None = [self.head]

    def _only_member(self) -> IO[bytes] | None:
        """Of a zip file. None for a workbook, and for what may be a damaged one."""
        path = self.on_disk()
        try:
            archive = self._cleanup.enter_context(zipfile.ZipFile(path))
            if _WORKBOOK_PARTS & set(archive.namelist()):
                return None
            names = [name for name in archive.namelist() if not re.search("^__MACOSX/|/$", name)]
            if len(names) == 1:
                return self._cleanup.enter_context(archive.open(names[0]))
        except zipfile.BadZipFile, ValueError, OSError:
            return None
        except RuntimeError as error:  # a password, or a rare method
            raise ValueError(f"{self.name} cannot be unpacked: {cause_of(error)}.") from None
        raise ValueError(f"{self.name} holds several files: {listing(names, 5)}. Unpack it first.")

    def _read(self, size: int) -> bytes:
        try:
            return _filled(self._file.read, size)
        except Exception as error:  # each library has errors of its own
            if self._compression is None or isinstance(error, MemoryError):
                raise
            raise ValueError(
                f"{self.name} is a damaged {self._compression} file: {cause_of(error)}."
            ) from None

    def pieces(self) -> Iterator[bytes]:
        if self._kept is None:
            raise LimitError(f"{self.name} can be read only once. Save it to a file first.")
        yield from filter(None, self._kept)
        while piece := self._read(PIECE):
            if self._kept is not None:
                self._kept = [*self._kept, piece] if len(self._kept) < _KEPT else None
            yield piece

    def tail(self) -> bytes:
        """The last bytes, if they can be had without reading all."""
        if len(self.head) < PIECE:
            return self.head[-256:]
        if self.path is None:
            return b""
        with Path(self.path).open("rb") as file:
            file.seek(-256, os.SEEK_END)
            return file.read()

    def on_disk(self, limit: int | None = None) -> str:
        """The path of the content, or of a temporary copy, which stops soon after `limit` bytes."""
        if self.path is None:
            copy = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory())) / "copy"
            with copy.open("wb") as file:
                file.writelines(islice(self.pieces(), limit and limit // PIECE + 1))
            self.path = str(copy)
        return self.path


class Input:
    """A path or a file object, which is opened for each reading if it can be."""

    def __init__(self, source: str | IO[bytes], name: str, owner: object = None) -> None:
        self.name, self._source = printable(name), source
        #: A text file closes its bytes when nothing refers to it any more.
        self._owner = owner
        self._pipe: ByteStream | None = None
        if isinstance(source, str):
            self._start = 0 if Path(source).is_file() else None
        else:
            self._start = source.tell() if getattr(source, "seekable", bool)() else None

    @property
    def path(self) -> str | None:
        """That of a regular file, which another process can open too."""
        return self._source if isinstance(self._source, str) and self._start == 0 else None

    def is_at(self, path: FilePath) -> bool:
        try:
            source = self._source if isinstance(self._source, str) else self._source.fileno()
            return os.path.samestat(os.stat(source), os.stat(path))
        except OSError, AttributeError:
            return False

    @contextmanager
    def opened(self) -> Iterator[ByteStream]:
        with ExitStack() as cleanup:
            stream = self._pipe or self._open(cleanup)
            if self._start is None and self._pipe is None:
                self._pipe = stream
                stream._cleanup = cleanup.pop_all()
                weakref.finalize(self, stream._cleanup.close)
            yield stream

    def _open(self, cleanup: ExitStack) -> ByteStream:
        if not isinstance(self._source, str):
            if self._start is not None:
                self._source.seek(self._start)
            return ByteStream(self.name, self._source, None, cleanup)
        try:
            file = cleanup.enter_context(Path(self._source).open("rb"))  # noqa: SIM115
        except OSError as error:
            raise type(error)(error.errno, error.strerror, self.name) from None
        return ByteStream(self.name, file, self.path, cleanup)


def inputs(paths: Paths) -> list[Input]:
    single = isinstance(paths, str | bytes | os.PathLike) or hasattr(paths, "read")
    items: list[Any] = list(paths) if isinstance(paths, Iterable) and not single else [paths]
    if hasattr(paths, "__array__") and hasattr(paths, "columns"):
        raise ValueError("a table in memory is no file. Give one of its columns as the trace.")
    if not items:
        raise ValueError("no file is given. A trace needs at least one.")
    return [each for item in items for each in _expanded(item)]


def _expanded(item: Any) -> list[Input]:
    if hasattr(item, "read"):
        name = getattr(item, "name", None)
        name = name if isinstance(name, str) else "the file"
        return [Input(_binary(item), name, item)]
    if not isinstance(item, str | os.PathLike):
        raise ValueError(f"a trace file is a path or a binary file object, not {item!r:.60}.")
    path = os.fsdecode(item)
    path = path if os.path.lexists(path) else os.path.expanduser(path)
    if os.path.isdir(path):
        advice = f"For the files in it, give a pattern such as {os.path.join(path, '*.parquet')!r}"
        raise IsADirectoryError(errno.EISDIR, f"Is a directory. {advice}", printable(path))
    if os.path.lexists(path):
        return [Input(str(Path(path).absolute()), path)]
    if path == "-":
        if sys.stdin is None:
            raise ValueError("standard input is closed. Give the name of a file.")
        return [Input(sys.stdin.buffer, "standard input")]
    if re.match(r"[a-zA-Z][\w+.-]+:/", path):
        raise ValueError(f"{printable(path)} is no local file. Download it, or pipe it in as -.")
    matches = sorted(filter(os.path.isfile, glob.glob(path, recursive=True)))
    if not matches:
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), printable(path))
    return [Input(str(Path(match).absolute()), match) for match in matches]
