"""Zull, Lawes & Cacho 2015: crowding, and the removal of each stage. The matrices are the study's rows in COMPADRE."""

from beside import beside, panels, save

import ecoweed

weed, rows = ecoweed.load("chinee-apple"), []
for habitat, ax in zip(weed.habitats, panels(1, 2), strict=True):
    stages = ecoweed.strike(weed, habitat=habitat).species[weed.name]["stages"][: len(weed.stages)]
    new, old = (ecoweed.analyse(weed, habitat=habitat, crowding=level) for level in (0, "steady-state"))
    rows += [
        (f"{habitat}: best plant to remove, new stand", "the largest", new.stages[new.reproductive_value.argmax()]),
        (f"{habitat}: best plant to remove, old stand", "the largest", old.stages[old.reproductive_value.argmax()]),
        (
            f"{habitat}: best whole stage to remove, new stand",
            "the largest",
            max(stages, key=lambda row: row["setback_years"])["stage"],
        ),
        (
            f"{habitat}: best whole stage to remove, old stand",
            "the largest",
            max(stages, key=lambda row: row["cover_years"])["stage"],
        ),
        (f"{habitat}: greatest overshoot after a removal", "none", f"{max(row['overshoot'] for row in stages):.1%}"),
    ]
    removals = {stage: {"kill": {stage: 1}} for stage in ("J4", "A1", "A2", "A3", "A4")}
    scenario = ecoweed.Scenario(
        years=70,
        habitat={"name": habitat},
        populations=[{"species": weed, "start": "steady-state"}],
        controls=removals,
        strategies={f"remove {stage}": {"schedule": {stage: [5]}} for stage in removals},
    )
    ecoweed.compare(scenario).plot(ax, "cover").set_title(habitat, loc="left")

beside(*rows)
save("crowding.png")
