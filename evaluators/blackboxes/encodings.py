"""Tells the encoding of a text file from its first bytes."""

from __future__ import annotations

import codecs

WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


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
