"""Writes files so that a reader never sees half of one."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from dfopt.evaluators.errors import StorageError


def replace_text(path: Path, text: str, draft: Path | None = None, is_durable: bool = False) -> None:
    replace_bytes(path, text.encode(errors="surrogateescape"), draft, is_durable)


def replace_bytes(path: Path, content: bytes, draft: Path | None = None, is_durable: bool = False) -> None:
    """In one step. A link stays a link, and a device, such as /dev/null, stays what it is."""
    is_device, target = path.exists() and not path.is_file(), path.resolve()
    draft = path if is_device else draft or target.with_name(f".{target.name}.new")
    try:
        with draft.open("wb") as file:
            file.write(content)
            if is_durable:
                file.flush()
                os.fsync(file.fileno())
        if not is_device:
            draft.replace(target)
    except OSError:
        if not is_device and os.path.lexists(draft):
            draft.unlink()
        raise


@contextlib.contextmanager
def writing(what: object, remedy: str = "Fix that, and run again.") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(f"cannot write {what}: {error.strerror or error}. {remedy}") from None
