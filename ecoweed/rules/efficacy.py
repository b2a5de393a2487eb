"""Built-in efficacy rules."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from ecoweed.rules.stand import Stand
from ecoweed.schema import Array, amount, by_stage, checked


@attrs.frozen(kw_only=True)
class FadesWhenSparse:
    """Scarce plants are missed: the kill falls in proportion once a stage is under `below` plants a hectare."""

    below: Mapping[str, Any] = checked(by_stage(amount), names_stages=True)

    def achieved(self, kill: Array, stand: Stand) -> Array:
        below = stand.by_stage(self.below)
        return kill * np.divide(stand.counts, below, out=np.ones_like(stand.counts), where=stand.counts < below)
