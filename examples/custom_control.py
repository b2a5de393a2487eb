"""Write a control of your own: a residual herbicide that goes on killing seedlings as it fades."""

from pathlib import Path

import numpy as np

import ecoweed


class ResidualHerbicide:
    def effect(self, stand, chosen, memory):
        strength = np.where(chosen, 1.0, memory / 2)
        kill = stand.by_stage({"juvenile": 0.9}) * strength
        return ecoweed.Effect(kill=kill, cost=25 * chosen, memory=strength)


scenario = ecoweed.load(Path(__file__).parent / "chinee-apple.toml").with_values(
    {
        "controls.residual": ResidualHerbicide(),
        "strategies": {"ignore": {}, "residual-every-5": {"control": "residual", "every": 5}},
    }
)
print(ecoweed.compare(scenario))
