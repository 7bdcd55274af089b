"""Public simulators that read a point from a file, and print their outputs."""

from __future__ import annotations

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np


def built(path: str) -> Path:
    if not (program := Path(os.environ.get("SIMULATORS", ""), path).absolute()).is_file():
        raise SystemExit(
            f"{program} is missing. Build it, and set SIMULATORS to the folder that holds {Path(path).parts[0]}."
        )
    return program


def printed_by(program: Path, x: np.ndarray, count: int) -> np.ndarray:
    """Its first numbers, or NaN if it fails."""
    with tempfile.NamedTemporaryFile("w") as point:
        point.write(" ".join(map(repr, x.tolist())) + "\n")
        point.flush()
        words = subprocess.run([program, point.name], capture_output=True, text=True).stdout.split()
    try:
        return np.array(words[:count], dtype=float).reshape(count)
    except ValueError:
        return np.full(count, np.nan)
