"""From bytes to text as a person sees it: a user's file, or what a blackbox printed."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from dfopt.evaluators.errors import InputError

MAX_PARAMETER_BYTES = 4 * 2**20
#: For templates, starting points, earlier results and caches.
MAX_DATA_BYTES = 128 * 2**20
#: What `read_text` puts for each byte that is not UTF-8.
UNDECODED = re.compile("[\udc80-\udcff]")
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
COLOUR = re.compile(r"\x1b\[[0-9;]{0,30}[mK]")
#: More undecodable bytes than this are binary data, in which a line of digits is chance.
BINARY = 1000
#: Begins the line that stands where part of a long output was not kept.
GAP = "[dfopt left out "


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 with its byte order, if a mark or the zeros beside Latin letters show it."""
    for name in WIDE:
        if data.startswith("\ufeff".encode(name)):
            return name
    head = data[:4096]
    for name in WIDE if b"\0" in head else ():
        text = codecs.getincrementaldecoder(name)("replace").decode(head)
        if 2 * sum(" " <= letter <= "~" or letter in "\t\r\n" for letter in text) > len(text):
            return name
    return None


def as_seen(output: str) -> str:
    """The output as a person sees it: plain newlines and minus signs, no colours, and no binary data."""
    if output.count("\ufffd") > BINARY:
        before, after = output[: output.find("\ufffd")], output[output.rfind("\ufffd") :]
        output = before[: before.rfind("\n") + 1] + after.partition("\n")[2]
    output = COLOUR.sub("", output.removeprefix("\ufeff"))
    return output.replace("\r\n", "\n").replace("\r", "\n").replace("\u2212", "-")


def read_bytes(path: Path, limit: int = MAX_DATA_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            is_too_large = path.stat().st_size > limit or len(data := file.read(limit + 1)) > limit
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(path, None, f"cannot read it: {cause}. Check the path.") from None
    if is_too_large:
        raise InputError(
            path, None, f"it is larger than the limit of {limit >> 20} MiB. Check that it is the right file."
        )
    return data


def read_text(path: Path, limit: int = MAX_DATA_BYTES) -> str:
    """The file's text with plain newlines and spaces, in whichever Unicode encoding.

    A byte of some code page is kept as `os.fsdecode` would keep it: its meaning is for the caller to settle.
    """
    data = read_bytes(path, limit)
    if data.startswith(WORKBOOKS):
        raise InputError(path, None, "this is a workbook or an archive, and not text. Save it as CSV or plain text.")
    try:
        encoding = wide_encoding(data)
        text = data.decode(encoding) if encoding else data.decode("utf-8", "surrogateescape")
    except UnicodeDecodeError as error:
        raise InputError(path, None, f"it begins as {error.encoding} and is then damaged. Save it again.") from None
    text = text.rstrip("\0\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(path, line, "this is binary data, and not text. Check that it is the right file.")
    text = re.sub("[\ufeff\u200b]", "", re.sub("[\xa0\u202f\u2009\x0c]", " ", text))
    return re.sub(r"(?m)^```\w*[ \t]*$", "", text)  # the fence of a page that it was copied from
