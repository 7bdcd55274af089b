"""What the user should do next: what to doubt in a result, and whether more budget would help."""

from __future__ import annotations

from dfopt.analysis.alternatives import failure_beside_best
from dfopt.analysis.coverage import Coverage
from dfopt.analysis.gains import LITTLE, MUCH, ZERO, share_gained, total_gain
from dfopt.analysis.reading import SavedRun
from dfopt.cli.display import fronts
from dfopt.core.evidence.penalties import is_typed_for_failure
from dfopt.core.space import Space
from dfopt.evaluators.run.digest import Digest, Milestone
from dfopt.evaluators.run.result import explain
from dfopt.evaluators.wording import count, listing, number, one_line, percent


def state(run: SavedRun) -> str:
    """Why the run has stopped, or that it has not."""
    digest = run.digest
    pending = len(digest.pending)
    waiting = f" {count(pending, 'point')} {'are' if pending > 1 else 'is'} out, with no result yet." if pending else ""
    if digest.stop_reason is not None:
        return f"Stopped: {explain(digest.stop_reason, digest.problem)}{waiting}"
    if run.holder is not None:
        return f"The run is in progress. It is {one_line(run.holder)}.{waiting}"
    if digest.opening.by_hand:
        return f"The run waits for {'results' if pending else 'the next ask'}.{waiting}"
    return "The run was killed, or is in progress on another machine. The same command resumes it."


def staleness(run: SavedRun) -> list[str]:
    """A sentence for each way in which the result may not be that of the problem as it stands."""
    digest, sentences, edited = run.digest, [], f"{one_line(run.outdated)} has changed since this run"
    if run.outdated_parts:
        until = f"until `dfopt {'ask' if digest.opening.by_hand else 'run'}` takes up the change"
        sentences.append(
            f"{edited}, in its {listing(run.outdated_parts)}. This result is of the earlier problem, {until}."
        )
    elif run.outdated:
        sentences.append(
            f"{edited}, and no longer loads. `dfopt {'ask' if digest.opening.by_hand else 'check'}` says why."
        )
    remedy = "If that changes the results, run with --fresh; if not, with --same-results."
    if names := digest.stale_best:
        what = "The front may be stale: some of it" if digest.front else "The best point may be stale: it"
        sentences.append(f"{what} was evaluated before {_were_changed(names)}. {remedy}")
    elif digest.stale:
        earlier = count(max(digest.stale.values()), "evaluation")
        sentences.append(f"The search drew on {earlier} from before {_were_changed(list(digest.stale))}. {remedy}")
    return sentences


def _were_changed(names: list[str]) -> str:
    return f"{listing(list(map(one_line, names)))} {'were' if names[1:] else 'was'} changed"


def doubts(digest: Digest) -> list[str]:
    """A sentence for each sign that the result is not what the user thinks it is."""
    best, coverage, sentences = digest.best, Coverage(digest), []
    if best is None:
        return []
    if is_typed_for_failure(abs(best.objective)):
        sentences.append(
            f"The best value, {number(best.objective)}, looks like a penalty that the blackbox prints when it fails. "
            "Try a start at which the simulation works."
        )
    elif coverage.is_flat:
        sentences.append(
            "Every point gave the same outputs. Check that they are no penalty, and that the blackbox reads its input."
        )
    elif (idle := coverage.idle) and not digest.is_stochastic:
        moves = [f"{one_line(name)} (moved by up to {number(length, 3)})" for name, length in idle.items()]
        sentences.append(
            f"Never changed an output: {listing(moves)}. Check that the blackbox reads "
            f"{'it' if len(moves) == 1 else 'them'}, and prints enough digits."
        )
    if not best.observation.trial and "command" in digest.opening.identity and not digest.front:
        sentences.append("The best point was imported, and not run here. To check it, use `dfopt eval` with --best.")
    if digest.exclusion is None and (failed := failure_beside_best(digest)) is not None:
        sentences.append(
            f"A point very near the best one failed ({one_line(failed.outcome.failure, 40)}), so a slight change may "
            "too. For a margin, set `keep_away`."
        )
    if digest.exclusion is not None:
        found = count(digest.exclusion.revealed, "point")
        sentences.append(f"keep_away knows of {found} at a failure or a jump. There may be nearer ones, not yet found.")
    if untried := coverage.untried:
        sentences.append(f"Never tried: {listing([one_line(f'{name} = {choice}') for name, choice in untried])}.")
    return sentences


def outlook(digest: Digest, stop_reason: str | None) -> str:
    """Whether more budget is likely to help, judged by what the run has lately gained."""
    best, changed = digest.best, listing(digest.changed)
    if changed and not digest.since_change and stop_reason not in ("converged", "all_fixed", "target"):
        return f"More budget is needed: nothing has been evaluated under the new {changed}."
    if stop_reason == "ruled_out":
        return "Check those constraints' signs, or give a start that meets them."
    if best is None:
        remedy = "Find the cause with `dfopt check`, fix it, and run again with --retry-failed."
        return (
            f"More budget will not help until the blackbox works. {remedy}"
            if digest.failures and not digest.early
            else ""
        )
    if stop_reason == "unbounded":
        return "More budget will not help. Add bounds, or check the objective's sign."
    if stop_reason == "all_fixed":
        return "More budget will not help. Widen the bounds of some variable."
    if digest.is_stochastic:
        return "Under noise, more budget finds a better point only slowly: four times as much halves the error."
    if size := _exhausted(digest):
        return f"More budget will not help: all {size:,} points have been tried."
    if digest.front:
        share = fronts.recent_growth(digest)[1]
        verdict = "is likely to help" if share > MUCH else "would mostly fill in the front" if share else "may not help"
        return f"More budget {verdict}: {fronts.growth(digest)}."
    if stop_reason == "converged":
        remedy = "Try other starts" if best.feasible else "Check the constraints' signs, or try other starts"
        return f"More budget is unlikely to help near this point. {remedy}."
    free = sum(variable.range[0] < variable.range[1] for variable in digest.problem.variables.values())
    recent = max(1, digest.spent // 4)
    before, lately = digest.best_after(digest.spent - recent), f"the last {count(recent, 'evaluation')}"
    few = (free + 1) * (10 if digest.fit_errors is None else 5)  # models of residuals need fewer
    if (len(digest.evaluations) if digest.problem.runs else digest.spent) < few:  # cheap runs teach too
        return f"More budget is likely to help: {digest.spent:,} is few evaluations for {count(free, 'variable')}."
    if changed and digest.since_change < few:
        since = count(digest.since_change, "evaluation")
        return f"More budget is likely to help: the new {changed} have had only {since}."
    if before is None or before.feasible != best.feasible:
        return f"More budget is likely to help: the first usable point came within {lately}."
    if not best.feasible:
        cut = 1 - best.violation / before.violation
        if cut > MUCH:
            return f"More budget is likely to help: {lately} cut the violation by {percent(cut)}."
        return (
            f"More budget is unlikely to help: {lately} hardly cut the violation. "
            "Check the constraints' signs, widen the bounds, or try other starts."
        )
    share = share_gained(digest, before, best)
    if share > MUCH:
        return f"More budget is likely to help: {lately} gained {number(before.score.f - best.score.f, 2)}."
    if share > LITTLE:
        return _after_little_gain("may help a little", recent, before, best)
    # A stall often ends when a restart finds another basin, so only a long one is evidence.
    early = digest.best_after(recent)
    if early is not None and early.feasible and share_gained(digest, early, best) <= LITTLE:
        return _after_little_gain("is unlikely to help", digest.spent - recent, early, best)
    if abs(best.objective) < MUCH * ZERO * total_gain(digest, best):  # all but 0, so little is left to gain
        return _after_little_gain("is unlikely to help", recent, before, best)
    return _after_little_gain("may help, by finding a quite different design", recent, before, best)


def _exhausted(digest: Digest) -> float:
    """How many points there are, if all have been tried; or else 0."""
    space = Space(digest.problem)
    if space.size > len(digest.evaluations):
        return 0
    tried = {each.x.tobytes() for each in digest.designs if space.admits(each.x)}
    return space.size if len(tried) >= space.size else 0


def _after_little_gain(verdict: str, evaluations: int, before: Milestone, best: Milestone) -> str:
    gained = before.score.f - best.score.f
    is_slight = gained < 1e-9 * abs(best.objective)  # below the digits that are shown
    amount = "nothing" if not gained else "all but nothing" if is_slight else f"only {number(gained, 2)}"
    return f"More budget {verdict}: the last {count(evaluations, 'evaluation')} gained {amount}."
