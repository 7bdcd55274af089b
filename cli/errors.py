"""Errors as the user meets them: a message and an exit code, with no traceback."""

from __future__ import annotations

import contextlib
import logging
import os
import traceback
from collections.abc import Iterator
from types import TracebackType

from dfopt.cli.streams import say
from dfopt.core.errors import ParameterError
from dfopt.evaluators.errors import InputError, RunError
from dfopt.evaluators.log import logger


def report_fault(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    """For an error that nothing expected. Python would exit with 1, which means that no point was feasible."""
    say("".join(traceback.format_exception(kind, error, trace)))
    say("dfopt: error: this is a fault in dfopt. Finished evaluations are saved, and the same command resumes a run.")
    raise SystemExit(os.EX_SOFTWARE)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"dfopt: warning: {record.getMessage()}")


@contextlib.contextmanager
def reported() -> Iterator[None]:
    logger.addHandler(warnings := _Warnings())
    try:
        yield
    except (InputError, ParameterError, RunError) as error:
        say(f"dfopt: error: {error}")
        raise SystemExit(error.exit_code if isinstance(error, RunError) else 2) from None
    finally:
        logger.removeHandler(warnings)
