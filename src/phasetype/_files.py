"""Files read within a limit, and written whole or not at all."""

import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from phasetype._checks import FilePath
from phasetype._errors import LimitError

#: Such as #DIV/0! and #N/A, which are missing values and not comments.
SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A)")


def read_whole(path: FilePath, limit: int) -> bytes:
    content = bytearray()
    with Path(path).open("rb") as file:
        while block := file.read(2**20):
            content += block
            if len(content) > limit:
                raise LimitError(f"it is larger than the limit of {limit // 2**20} MiB.")
    return bytes(content)


def read_text(path: FilePath, limit: int) -> str:
    """UTF-8, or UTF-16 with its mark. A legacy code page can garble only what is not ASCII."""
    content = read_whole(path, limit)
    wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    return content.decode("utf-16" if wide else "utf-8-sig", errors="replace")


def write_whole(path: FilePath, blocks: Iterable[bytes]) -> None:
    if Path(path).exists() and not Path(path).is_file():  # a pipe or a device must not be replaced
        with Path(path).open("wb") as file:
            file.writelines(blocks)
        return
    target = Path(path).resolve()
    draft = target.with_name(f".phasetype-{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.writelines(blocks)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if draft.exists():
            draft.unlink()
