"""The best fit over its measurements, and what it leaves of them."""

from __future__ import annotations

import numpy as np

from dfopt.cli.report.axis import Axis, time_unit
from dfopt.cli.report.chart import Chart
from dfopt.core.arrays import Vector
from dfopt.evaluators.run.digest import Digest
from dfopt.evaluators.text.dates import spelt

MAX_CURVES, MAX_LARGE_DOTS = 20, 50


def fit_charts(digest: Digest) -> list[Chart]:
    """Two for each curve; or one of all residuals, where they have no measurements to be drawn with."""
    best, outputs = digest.best.observation if digest.best else None, digest.outputs
    if best is None or outputs is None or (residuals := outputs.residuals_of(best.outcome)) is None:
        return []
    curves, charts, first = [output for output in outputs.items if output.measured], [], 0
    for output in curves[:MAX_CURVES]:
        assert best.outcome.curves is not None
        differences, first = best.outcome.curves[first : first + output.points], first + output.points
        places, measured = np.array(output.measured).T
        own = best.outcome.drawings.get(output.name, np.empty((2, 0)))
        fit, label = np.hstack([own, [places, measured + differences]]), output.against or "row"
        if output.is_dated:
            unit, seconds = time_unit(float(np.ptp(places)))
            fit[0] = (fit[0] - places.min()) / seconds
            label, places = f"{unit} from {spelt(places.min())}", (places - places.min()) / seconds
        fit, along = fit[:, np.argsort(fit[0], kind="stable")], Axis.spanning(label, places)
        chart = Chart(output.name, along, Axis.spanning("", np.append(measured, fit[1]), log=False))
        chart.dots(places, measured, _dot_style(places), "measured")
        chart.line(fit[0], fit[1], "best", "best fit")
        charts += [chart, _residual_chart(f"residuals of {output.name}", along, places, differences)]
    if singles := len(residuals) - sum(output.points for output in curves):
        numbers = np.arange(1.0, singles + 1)
        charts.append(
            _residual_chart("residuals", Axis.spanning("number", numbers, whole=True), numbers, residuals[:singles])
        )
    return charts


def _dot_style(places: Vector) -> str:
    return "feasible large" if len(places) <= MAX_LARGE_DOTS else "feasible"


def _residual_chart(title: str, along: Axis, places: Vector, residuals: Vector) -> Chart:
    reach = float(np.abs(residuals).max()) or 1.0
    chart = Chart(title, along, Axis.spanning("", [-reach, reach], log=False))
    chart.line([places.min(), places.max()], [0, 0], "best")
    chart.dots(places, residuals, _dot_style(places), "residual")
    return chart
