"""A cache file in use: it is read only while it is of the present blackbox, and kept up to date."""

from __future__ import annotations

import contextlib
import itertools
import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from dfopt.evaluators.errors import StorageError
from dfopt.evaluators.job import Job
from dfopt.evaluators.log import logger
from dfopt.evaluators.run.nomad.cache import cache_header, cache_line, cache_lines, read_cache
from dfopt.evaluators.run.nomad.rewritten import Rewritten
from dfopt.evaluators.run.result import RunResult
from dfopt.evaluators.run.run import Observer, Run
from dfopt.evaluators.run.saved import opening_of
from dfopt.evaluators.store.entries import Evaluation, Opening
from dfopt.evaluators.store.lines import NewerFormatError, decode
from dfopt.evaluators.store.provenance import is_among
from dfopt.evaluators.wording import count, listing

COMMAND, COLUMNS = "the command", "the set of variables or outputs"
#: In place of the checksum of a file that the blackbox writes.
WRITTEN = "written"


class CacheFile(Observer):
    """NOMAD's format has no room to say which blackbox gave its results, so a hidden note beside it does.

    Lines of other runs are kept as they are.
    """

    def __init__(self, path: Path, job: Job) -> None:
        self._file, self._note = Rewritten(path), Rewritten(path.with_name(f".{path.name}.source"))
        self._job, self._now = job, _source(opening_of(job))
        is_there = os.path.isfile(path)  # noqa: PTH113 (pathlib's raises for a long name)
        self._known = self._read_note() if is_there else {}
        self._written = {name for name, then in self._known.items() if then == WRITTEN}
        changed = [
            name for name, then in self._known.items() if not is_among(then, {self._now.get(name, then), WRITTEN})
        ]
        #: Another command may share a cache on purpose, and is only warned of.
        self._is_borrowed = COMMAND in changed and not job.same_results
        is_own = not self._is_borrowed or (job.directory is not None and job.directory.journal.is_file())
        self._changed = [name for name in changed if (is_own if name == COLUMNS else not job.same_results)]
        self._changed = [name for name in self._changed if name != COMMAND]
        results = read_cache(path, job.problem) if is_there and not self._changed else []
        # Nothing but failures says only that the blackbox was broken.
        self.results = results if any(not result.outcome.failure for result in results) else []
        self._has_evaluated = False

    def warnings(self) -> list[str]:
        path, results = self._file.path, count(len(self.results), "result")
        if self.results and (self._job.fresh or self._is_borrowed):
            why = "from another command" if self._is_borrowed else "even with --fresh"
            return [f"{path} gives {results} {why}. If they are stale, remove that file."]
        return []

    def began(self, run: Run) -> None:
        if self._changed:
            try:
                shutil.copy2(self._file.path, aside := self._aside())
            except OSError as error:
                raise StorageError(f"cannot set {self._file.path} aside: {error.strerror}. Move it.") from None
            since = f"{self._file.path} is from before a change to {listing(self._changed)}"
            logger.warning(f"{since}, so it begins anew. The old one is {aside.name}.")
        if not self.results:
            self._keep_only_pending()
        self._merge(
            [evaluation for evaluation in run.digest.evaluations if not evaluation.stale and not evaluation.is_partial]
        )
        self._write_note([name for name in self._unsure if name not in self._known])

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        self._has_evaluated = True
        self._file.append(cache_line(evaluation))

    def ended(self, result: RunResult) -> None:
        self._merge(())
        if self._has_evaluated:
            self._written.update(self._job.inputs.changes(self._written)[1])
            self._write_note(())

    @property
    def _unsure(self) -> list[str]:
        """Files that the blackbox may turn out to write."""
        return [*self._job.inputs.first.data, *self._job.inputs.first.mentioned]

    def _read_note(self) -> dict[str, str]:
        """With no note, the cache may have been written by the run that is here."""
        with contextlib.suppress(OSError, ValueError, AttributeError):
            return {name: str(value) for name, value in json.loads(self._note.path.read_bytes()).items()}
        assert self._job.directory is not None
        with contextlib.suppress(OSError, NewerFormatError), self._job.directory.journal.open("rb") as journal:
            if isinstance(first := decode(journal.readline()), Opening):
                return {name: then for name, then in _source(first).items() if name not in self._unsure}
        return {}

    def _write_note(self, left_out: Sequence[str]) -> None:
        if self._file.path.is_file():
            note = {name: now for name, now in self._now.items() if name not in left_out}
            self._note.replace([json.dumps(note | dict.fromkeys(self._written, WRITTEN))])

    def _aside(self) -> Path:
        names = (self._file.path.with_name(f"{self._file.path.name}.old-{number}") for number in itertools.count(1))
        return next(name for name in names if not name.exists())

    def _keep_only_pending(self) -> None:
        is_read = self._file.path.is_file() and not self._changed
        lines = cache_lines(self._file.path, self._job.problem) if is_read else ()
        self._file.replace([line for _, line, evaluation in lines if evaluation is None])

    def _merge(self, evaluations: Sequence[Evaluation]) -> None:
        """Leave one line for each point. A failure that was tried again gives way to its result."""
        problem = self._job.problem
        assert problem.outputs is not None
        found = list(cache_lines(self._file.path, problem)) if self._file.path.is_file() else []
        known = {key for key, _, evaluation in found if evaluation is not None and not evaluation.outcome.failure}
        found += [(e.x.tobytes(), cache_line(e), e) for e in evaluations if e.x.tobytes() not in known]
        lines: dict[bytes, str] = {}
        for key, line, evaluation in found:
            if key not in lines or (evaluation is not None and not evaluation.outcome.failure):
                lines[key] = line
        self._file.replace([*cache_header(problem.outputs).splitlines(), *lines.values()])


def _source(opening: Opening) -> dict[str, str]:
    choices = [keys.get("choices") for keys in opening.problem["variables"].values()]
    columns = json.dumps([choices, len(opening.problem["outputs"] or ()), opening.identity.get("residuals")])
    return opening.fingerprints() | {COMMAND: json.dumps(opening.identity.get("command")), COLUMNS: columns}
