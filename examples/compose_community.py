"""Put two weeds on one river bank, and see what clearing only the acacia does."""

import ecoweed
from ecoweed import Control, Habitat, Population, Scenario, Strategy

scenario = Scenario(
    name="Two weeds on a river bank",
    years=60,
    habitat=Habitat(name="riparian"),
    populations=[
        Population(species="prickly-acacia", start={"NS": 1000}),
        Population(species="parkinsonia", start={"NS": 1000}),
    ],
    controls={"clear-acacia": Control(kill={"adult": 0.95}, species="prickly-acacia")},
    strategies={"ignore": Strategy(), "clear-every-2": Strategy(control="clear-acacia", every=2)},
)
print(ecoweed.compare(scenario))
