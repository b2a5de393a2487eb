"""Define a species, and see which stage drives its growth."""

import ecoweed
from ecoweed import LifeStage, Species, Transition

thistle = Species(
    name="made-up thistle",
    density="hyperbola",
    stages=[LifeStage("seed", "seed"), LifeStage("rosette", "juvenile", 0.05), LifeStage("flowering", "adult", 0.4)],
    transitions=[
        Transition("seed", "seed", rate=0.4),
        Transition("seed", "rosette", rate=0.03, crowded=0.002),
        Transition("rosette", "flowering", rate=0.35),
        Transition("flowering", "seed", offspring=400),
    ],
)

print(ecoweed.analyse(thistle))
print(f"\nLeft alone, it settles at {thistle.steady_crowding():.0%} cover.")
