"""The default algorithm."""

from __future__ import annotations

from dfopt.core.algorithms.direct_search import DirectSearch
from dfopt.core.algorithms.variants import Variant
from dfopt.core.context import Context


class Auto(DirectSearch):
    def __init__(self, context: Context) -> None:
        variant = Variant("anisotropic", "ortho-2n", "model", ("speculative",))
        super().__init__(context, variant.overridden_by(context.settings))
