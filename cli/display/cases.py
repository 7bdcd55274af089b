"""What a run's cases and fidelities came to, in plain words."""

from __future__ import annotations

from collections import Counter

from dfopt.core.evidence.ledger import worst_cases
from dfopt.evaluators.run.digest import Digest
from dfopt.evaluators.wording import count, listing, number, one_line


def deciding_cases(digest: Digest) -> dict[str, str]:
    """By output, the case that gives the best design its value. None does for a mean, or where all agree."""
    runs, best, outputs = digest.problem.runs, digest.best, digest.outputs
    if runs is None or not runs.has_cases or best is None or outputs is None or digest.ledger is None:
        return {}
    table = digest.ledger.sheet(best.x).means(runs.truth)
    return {
        output.name: one_line(runs.cases[row].name, 40)
        for output, row, column in zip(outputs.items, worst_cases(outputs, table).tolist(), table.T, strict=True)
        if (output.is_constraint or runs.over == "worst") and column.min() < column.max()
    }


def basis(digest: Digest) -> str:
    """What the best design's objective is of."""
    runs, outputs = digest.problem.runs, digest.outputs
    if runs is None or not runs.has_cases or digest.best is None or outputs is None:
        return ""
    case = deciding_cases(digest).get(outputs.items[outputs.objective].name)
    every = count(len(runs.cases), "case")
    if runs.over == "mean":
        return f"That is the mean over {every}."
    return f"That is in {case}, the worst of {every}." if case else f"The design was run in each of {every}."


def table_of_cases(digest: Digest) -> list[list[str]]:
    """A heading, and then the best design's outputs in each case."""
    runs, best, outputs = digest.problem.runs, digest.best, digest.outputs
    if runs is None or not runs.has_cases or best is None or outputs is None or digest.ledger is None:
        return []
    table = digest.ledger.sheet(best.x).means(runs.truth).tolist()
    rows = [[case.name, *map(number, values)] for case, values in zip(runs.cases, table, strict=True)]
    return [["case", *(output.name for output in outputs.items)], *rows]


def effort(digest: Digest) -> str:
    """How the runs were shared out."""
    if (runs := digest.problem.runs) is None or digest.ledger is None or not digest.evaluations:
        return ""
    whole = len({design.x.tobytes() for design in digest.designs if not design.outcome.failure})
    tried = count(len(digest.ledger.sheets), "design")
    if runs.fidelity is None:
        return f"Of {tried}, {whole:,} ran in every case."
    levels = Counter(evaluation.constants[runs.fidelity.name] for evaluation in digest.evaluations)
    shares = [f"{levels[value]:,} at {runs.fidelity.name} = {one_line(value)}" for value in runs.fidelity.values]
    return f"There were {count(levels.total(), 'run')} of {tried}: {listing(shares)}."
