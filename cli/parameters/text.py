"""The one place where a user's text file is read."""

from __future__ import annotations

import codecs
from pathlib import Path

from dfopt.cli.errors import InputError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text with plain newlines, whatever its byte-order mark and line ends."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(path, None, f"cannot read it: {error.strerror}. Check the path.") from None
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        raise InputError(path, data.count(b"\n", 0, error.start) + 1, "this is not UTF-8. Save it as UTF-8.") from None
