"""A field as a picture: the start beside the best."""

from __future__ import annotations

import base64
import struct
import zlib
from typing import NamedTuple

import numpy as np

from dfopt.cli.report.axis import Axis
from dfopt.cli.report.chart import Chart
from dfopt.core.arrays import Matrix
from dfopt.evaluators.run.digest import Digest

MAX_PIXELS = 300  # along a side
#: From the least value to the greatest. They grow lighter, so that they can be told apart in grey.
COLOURS = np.array([(16, 36, 84), (47, 110, 180), (80, 175, 150), (235, 200, 80), (255, 248, 220)])


class Picture(NamedTuple):
    title: str
    source: str


class FieldPictures(NamedTuple):
    """A field of one axis has a chart in place of pictures."""

    chart: Chart | None
    pictures: list[Picture]
    least: float
    greatest: float

    @property
    def colours(self) -> str:
        return ", ".join(f"#{bytes(colour).hex()}" for colour in COLOURS.tolist())


def field_pictures(digest: Digest) -> FieldPictures | None:
    grid, best = digest.problem.field, digest.best
    if grid is None or best is None:
        return None
    points = {"start": digest.problem.starts[0], "best": best.x}
    fields = {name: grid.enlarge(x).reshape(grid.shape).squeeze() for name, x in points.items()}
    least, greatest = min(each.min() for each in fields.values()), max(each.max() for each in fields.values())
    if fields["best"].ndim < 2:
        cells = np.arange(1.0, grid.size + 1)
        chart = Chart(
            "field", Axis.spanning("cell", cells, whole=True), Axis.spanning("", [least, greatest], log=False)
        )
        for (name, values), style in zip(fields.items(), ("feasible", "best"), strict=True):
            chart.line(cells, values.ravel(), style, name)
        return FieldPictures(chart, [], least, greatest)
    sections = {name: _sections(values) for name, values in fields.items()}
    pictures = [
        Picture(f"{name}{place}", _png((sections[name][place] - least) / (greatest - least or 1)))
        for place in sections["best"]
        for name in fields
    ]
    return FieldPictures(None, pictures, least, greatest)


def _sections(values: Matrix) -> dict[str, Matrix]:
    """A volume is cut through its middle, across each axis."""
    if values.ndim == 2:
        return {"": values}
    return {
        f", at cell {cells // 2 + 1} of axis {axis + 1}": values.take(cells // 2, axis)
        for axis, cells in enumerate(values.shape)
    }


def _png(shares: Matrix) -> str:
    """As a data URL, with a pixel for each cell, or for every few."""
    down, across = (-(-cells // MAX_PIXELS) for cells in shares.shape)
    shares, stops = shares[::down, ::across], np.linspace(0, 1, len(COLOURS))
    pixels = np.stack([np.interp(shares, stops, channel) for channel in COLOURS.T], axis=-1).astype(np.uint8)
    height, width = shares.shape
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 2, 0, 0, 0),  # 8 bits for each of red, green and blue
        b"IDAT" + zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels)),
        b"IEND",
    )
    body = b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )
    return "data:image/png;base64," + base64.b64encode(b"\x89PNG\r\n\x1a\n" + body).decode()
