"""The keywords that change which points are feasible."""

from __future__ import annotations

from typing import Any

from dfopt.parameters.nomad.evaluation import marked_outputs
from dfopt.parameters.nomad.translation import Translation

#: Each key of `keep_away` with its keyword, and NOMAD's default.
DISCO = {
    "distance": ("DISCO_MADS_EXCLUSION_RADIUS", 1.0),
    "poll_radius": ("DISCO_MADS_REVEALING_POLL_RADIUS", 2.02),
    "rate": ("DISCO_MADS_LIMIT_RATE", 1.0),
    "within": ("DISCO_MADS_DETECTION_RADIUS", 1.0),
}


def translate_feasibility(translation: Translation) -> None:
    entries = translation.entries
    if (entry := entries.one("H_MIN")) and (tolerance := entry.number(entry.word())):
        if (norm := entries.one("H_NORM")) and norm.word().upper() != "L2":
            raise norm.error("with H_MIN this changes which points are feasible, and dfopt has only L2. Remove it.")
        if "pb" in translation.document.values.get("outputs", ()):
            translation.put("violation_tolerance", tolerance, entry)
        else:
            entries.ignore("H_MIN")
    if entries.flag("DISCO_MADS_OPTIMIZATION"):
        _translate_disco(translation)


def _translate_disco(translation: Translation) -> None:
    entries, keys = translation.entries, dict[str, Any]()
    switch, seeks_failures = entries.one("DISCO_MADS_OPTIMIZATION"), entries.flag("DISCO_MADS_HID_CONST")
    assert switch is not None
    for key in ("distance", "poll_radius") if seeks_failures else DISCO:
        entry = entries.one(DISCO[key][0])
        keys[key] = DISCO[key][1] if entry is None else entry.number(entry.word())
        translation.blame(entry, "keep_away", key)
    if (points := entries.count("DISCO_MADS_REVEALING_POLL_NB_POINTS")) is not None:
        keys["poll_points"] = points
    if keys.get("within") == 0:  # no two points are that near, so nothing is ever revealed
        entries.ignore("DISCO_MADS_OPTIMIZATION")
        return
    if not seeks_failures:
        keys["outputs"] = marked_outputs(translation, lambda term: term.endswith("-R"))
        if not keys["outputs"]:
            raise switch.error("no output is watched for jumps. Mark one in BB_OUTPUT_TYPE, as in OBJ-R.")
    translation.put("keep_away", keys, switch)
