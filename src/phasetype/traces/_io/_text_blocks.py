"""Text in any encoding as blocks of whole UTF-8 lines, and work on them ahead of their use."""

import codecs
import operator
import re
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import NamedTuple
lazy from concurrent.futures import ThreadPoolExecutor

import numpy as np

MAX_LINE = 2**20
LONG_LINE = "over 1 MiB, which is the limit for a line. Check the file's format and its quotes."
_LINE_END = re.compile(rb"[\r\n]")
# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
#: Bytes that are not UTF-8, as the handler "surrogateescape" leaves them, read as Windows-1252.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if re.match(rb"(?:[^\0]\0){4}", head):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[^\0]){4}", head) else None


def recoded(pieces: Iterable[bytes], head: bytes, encoding: str | None) -> Iterator[bytes]:
    """As UTF-8, if the encoding is marked or given. Other text passes as it is."""
    encoding = _marked_encoding(head) or encoding
    if encoding in (None, "utf-8-sig"):
        for number, piece in enumerate(pieces):
            yield piece if number else piece.removeprefix(codecs.BOM_UTF8)
        return
    assert encoding is not None
    try:
        for text in codecs.iterdecode(pieces, encoding, "replace"):
            yield text.encode(errors="replace")
    except UnicodeError as error:
        raise ValueError(f"the text is not in {encoding}: {error}. Check `encoding`.") from None


def as_utf8(block: bytes) -> tuple[bytes, bool]:
    """The block, and whether a legacy code page had to be guessed. Numbers are the same in all."""
    try:
        if not block.isascii():
            block.decode()
    except UnicodeDecodeError:
        return block.decode(errors="surrogateescape").translate(_WESTERN).encode(), True
    return block, False


def count(block: bytes, byte: bytes) -> int:
    """Several times as fast as `bytes.count`, and free of the GIL."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(byte)))


def line_count(block: bytes) -> int:
    if b"\r" not in block:
        return count(block, b"\n")
    codes = np.frombuffer(block, np.uint8)
    feeds, returns = codes == 10, codes == 13
    pairs = np.count_nonzero(returns[:-1] & feeds[1:])
    return int(np.count_nonzero(feeds) + np.count_nonzero(returns) - pairs)


def with_line_feeds(block: bytes) -> bytes:
    return block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block


def last_line_end(text: bytes, before: int) -> int:
    feed = text.rfind(b"\n", 0, before)
    return max(feed, text.rfind(b"\r", feed + 1, before)) + 1


def blocks(pieces: Iterable[bytes], whole: Callable[[bytes], int] = len) -> Iterator[bytes]:
    """Each ends a line, but for a last one that holds the start of a line that is too long.

    `whole` says how much of some lines makes whole rows, where a row can have several.
    """
    rest, ready = b"", b""
    for piece in pieces:
        if len(piece) < len(ready) // 64:  # a table's last rows are judged together
            rest = ready + rest
        elif ready:
            yield ready
        text = rest + piece
        if len(text) > MAX_LINE and not _LINE_END.search(text, 0, MAX_LINE + 1):
            yield text[:MAX_LINE]
            return
        # A carriage return at the very end may be half of a line end.
        lines = text[: last_line_end(text, len(text) - text.endswith(b"\r"))]
        end = whole(lines)
        end = end if len(lines) - end < MAX_LINE else len(lines)
        ready, rest = lines[:end], text[end:]
    if last := ready + rest:
        yield last if is_whole(last) else last + b"\n"


def is_whole(block: bytes) -> bool:
    return block.endswith((b"\n", b"\r"))


class Content(NamedTuple):
    #: The blank lines above it that no block has.
    gap: int
    block: bytes
    #: Whether only blank lines follow.
    is_last: bool


def contents(source: Iterable[bytes], padding: bytes = b"") -> Iterator[Content]:
    """Blocks without the blank lines at their ends, of which a spreadsheet may write a million."""
    held, gap, blank = None, 0, padding + b" \t\r\n"
    for whole in source:
        start, end = 0, len(whole)
        if is_whole(whole) and not (whole[:3].strip(blank) and whole[-3:].strip(blank)):
            if not (filled := len(whole.rstrip(blank))):
                gap += line_count(whole)
                continue
            start = last_line_end(whole, end - len(whole.lstrip(blank)))
            end = next(re.compile(rb"\r\n?|\n").finditer(whole, filled)).end()
        if held is not None:
            yield held
        held = Content(gap + line_count(whole[:start]), whole[start:end], False)
        gap = line_count(whole[end:])
    if held is not None:
        yield held._replace(is_last=True)


def run_ahead[T](jobs: Iterable[Callable[[], T]], workers: int) -> Generator[T]:
    """The jobs' results in order. Any workers keep a few jobs ahead of the caller."""
    if workers == 0:
        yield from (job() for job in jobs)
        return
    pool = ThreadPoolExecutor(workers, "phasetype-reader")
    try:
        yield from pool.map(operator.call, jobs, buffersize=2 * workers)
    finally:
        pool.shutdown(cancel_futures=True)


def parsers(threads: int) -> int:
    """How many workers parse blocks. More than 8 would wait for the one that sums them."""
    return 0 if threads == 1 else min(threads, 8)
