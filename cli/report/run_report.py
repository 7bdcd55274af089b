"""The report of one run."""

from __future__ import annotations

import itertools
import shlex
from collections import Counter, defaultdict
from functools import partial
from typing import NamedTuple

from dfopt.analysis.reading import SavedRun
from dfopt.cli.display import advice, cases, findings, questions
from dfopt.cli.report.fields import field_pictures
from dfopt.cli.report.fits import fit_charts
from dfopt.cli.report.fronts import FrontPlots
from dfopt.cli.report.page import render
from dfopt.cli.report.plots import Plots
from dfopt.evaluators.run.digest import Digest
from dfopt.parameters.yaml_writer import as_yaml

MAX_ROWS = 500
MAX_CAUSES = 20
MAX_SETTINGS = 30_000
LATEST_IMPROVEMENTS = 200


class Credit(NamedTuple):
    """What one search cost, and what it found."""

    origin: str
    evaluations: int
    improvements: int
    #: Its share of the objective's gain since the first feasible point, or of the designs on a front.
    share: float


def report_page(run: SavedRun) -> str:
    digest = run.digest
    plots, credits, stated = (
        Plots(digest),
        _credits(digest),
        digest.opening.width // digest.opening.setting("block_size"),
    )
    variables = findings.variable_rows(digest, with_errors=True)
    workers = max(stated, *(evaluation.worker + 1 for evaluation in digest.evaluations), 1)
    busy_seconds = sum(evaluation.seconds for evaluation in digest.evaluations if evaluation.counted)
    return render(
        "report.html",
        title=run.path.absolute().name,
        digest=digest,
        sentences=[
            f"{findings.headline(digest)} {findings.gain(digest)}",
            f"{cases.basis(digest)} {cases.effort(digest)}".strip(),
            *advice.staleness(run),
            *findings.fit_quality(digest),
            *advice.doubts(digest),
            findings.limits_met(digest),
            f"{advice.state(run)} {advice.outlook(digest, digest.stop_reason)}",
        ],
        variables=variables[:MAX_ROWS],
        more_variables=len(variables[MAX_ROWS:]),
        outputs=findings.output_rows(digest)[:MAX_ROWS],
        cases=cases.table_of_cases(digest)[: MAX_ROWS + 1],
        effects=findings.effects_table(digest),
        questions=list(filter(None, [questions.prices_table(digest), questions.alternatives_table(digest)])),
        plots=plots,
        front=FrontPlots(digest) if digest.front else None,
        objectives_of=partial(findings.objectives_of, digest),
        fits=fit_charts(digest),
        field=field_pictures(digest),
        details=findings.first_details(digest),
        busy_seconds=busy_seconds,
        causes=digest.failures.most_common(MAX_CAUSES),
        workers=workers,
        busy=min(busy_seconds / (workers * digest.seconds), 1.0) if digest.seconds else 0.0,
        credits=credits,
        improvements=plots.improvements([credit.origin for credit in credits if credit.improvements]),
        milestones=digest.milestones[-LATEST_IMPROVEMENTS:][::-1],
        settings=_settings(digest),
    )


def _credits(digest: Digest) -> list[Credit]:
    milestones = digest.milestones
    cost = Counter(evaluation.origin for evaluation in digest.evaluations)
    found = Counter(milestone.observation.origin for milestone in milestones)
    gains: dict[str, float] = defaultdict(float)
    for before, after in itertools.pairwise(milestone for milestone in milestones if milestone.feasible):
        gains[after.observation.origin] += before.score.f / 2 - after.score.f / 2
    if digest.front:
        gains = defaultdict(float, Counter(member.observation.origin for member in digest.front.members))
    total = sum(gains.values()) or 1.0
    credits = [Credit(origin, cost[origin], found[origin], gains[origin] / total) for origin in cost]
    return sorted(credits, key=lambda credit: (-credit.share, -credit.improvements, -credit.evaluations))


def _settings(digest: Digest) -> str:
    """The parameter file as it was run. Without one, as from Python, the same keys as a file would have."""
    opening = digest.opening
    if text := opening.source.get("text"):
        lines = [text.rstrip(), *(f"--set {shlex.quote(override)}" for override in opening.source["set"])]
    else:
        command = (
            {"command": shlex.join(map(str, opening.identity["command"]))} if "command" in opening.identity else {}
        )
        outputs = digest.problem.outputs.items if digest.problem.outputs else ()
        keys = {
            "variables": opening.problem["variables"],
            "outputs": [{"name": o.name, "type": o.kind} for o in outputs],
        }
        keys |= {"maximize": opening.problem["maximize"]}
        lines = [as_yaml(command | {key: value for key, value in keys.items() if value} | opening.settings)]
    text = "\n".join(lines)
    return text if len(text) <= MAX_SETTINGS else f"{text[:MAX_SETTINGS]}\n[the rest is not shown]"
