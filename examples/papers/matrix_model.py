"""Zull, Cacho & Lawes 2006: a matrix model of chinee apple. Figures 1 and 2, and Table 2."""

from beside import beside, each, panels, save

import ecoweed

weed = ecoweed.load("chinee-apple-2006")
open_ground, crowded = ecoweed.analyse(weed), ecoweed.analyse(weed, crowding=1)
# The paper does not give its starting stand, so 1,000 new seeds are assumed.
scenario = ecoweed.Scenario(years=100, habitat={"name": "any"}, populations=[{"species": weed, "start": {"NS": 1000}}])
counts = (result := ecoweed.simulate(scenario)).to_frame().rename(columns=lambda name: name.rpartition(": ")[2])


def most_elastic(analysis):
    ranked = sorted(zip(analysis.elasticity_by_stage, analysis.stages, strict=True), reverse=True)
    return ", ".join(stage for _, stage in ranked[:2])


beside(
    ("λ on open ground", 1.565, f"{open_ground.growth_rate:.3f}"),
    (
        "Elasticity by stage on open ground, %",
        "9.44, 4.43, 10.09, 10.09, 10.09, 10.09, 15.32, 16.78, 11.09, 2.59",
        each(100 * open_ground.elasticity_by_stage, ".2f"),
    ),
    (
        "The same when crowded, %",
        "5.40, 5.41, 5.69, 5.74, 5.77, 5.83, 11.13, 15.24, 14.07, 25.70",
        each(100 * crowded.elasticity_by_stage, ".2f"),
    ),
    ("Stages to strike in a new stand", "A2, A1", most_elastic(open_ground)),
    ("Stages to strike in an old stand", "A4, A2", most_elastic(crowded)),
    ("Long-run share of capacity", "about 25%", f"{weed.steady_crowding():.0%}"),
)

cycle, removal, seeds, juveniles, adults, cover = panels(3, 2)
weed.plot(cycle)
ecoweed.strike(weed).plot(removal)
for ax, title, stages in (
    (seeds, "Seed bank", ["SB"]),
    (juveniles, "Juveniles", ["J1", "J2", "J3", "J4"]),
    (adults, "Large adults", ["A3", "A4"]),
):
    counts[stages].sum(axis=1).plot(ax=ax, xlabel="Year", ylabel=f"{title}, a hectare")
result.plot(cover)
save("matrix-model.png")
