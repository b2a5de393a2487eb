"""Zull, Cacho & Lawes, on the optimal control of chinee apple. Figures 2 to 4."""

from beside import EXAMPLES, beside, panels, save

import ecoweed

# The paper allows one control a year.
changes = {"constraints.max_controls": 1, "strategies.best-calendar": None}
scenario = ecoweed.load(EXAMPLES / "chinee-apple.toml").with_values(changes)
optimal = ecoweed.optimise(scenario, "sdp")
threshold = ecoweed.threshold(scenario.with_values({"economy.gross_margin": 15}))

beside(
    ("Break-even gross margin", "$65", f"${threshold.break_even_margin:.0f}"),
    ("Subsidy at a margin of $15", "about $50", f"${threshold.subsidy:.0f}"),
    ("Net benefit at a margin of $80", "$78", f"${optimal.comparison.gain(optimal.name)[0]:.0f}"),
    ("Damage with no control", "45%", f"{optimal.comparison.baseline.mean_damage:.0%}"),
    ("Damage left under optimal control", "about 5%", f"{optimal.result.mean_damage:.0%}"),
)

decisions, cover, damage, frontier = panels(2, 2)
one_run = ecoweed.simulate(scenario.with_values({"replicates": 1}), optimal.policy)
one_run.plot(decisions, "controls")
one_run.plot(cover, "cover")
threshold.plot(damage, "damage")
threshold.plot(frontier, "frontier")
save("optimal-control.png")
