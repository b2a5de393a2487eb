"""Zull, Cacho & Lawes, on three woody weeds that share a river bank. Figures 3 and 4."""

import numpy as np
from beside import EXAMPLES, beside, each, panels, save

import ecoweed

comparison = ecoweed.compare(ecoweed.load(EXAMPLES / "mixed-stand.toml"))
ignored, felled = comparison["ignore"].cover, comparison["fell"].cover
apple, acacia, parkinsonia = ignored
total = sum(felled.values())


def leader(year):
    return max(ignored, key=lambda name: ignored[name][year]).removesuffix("-mixed-stand").replace("-", " ")


beside(
    ("Leads in year 50", "prickly acacia", leader(50)),
    ("Leads in year 400", "chinee apple", leader(400)),
    (
        "Year in which chinee apple passes acacia",
        "not stated",
        np.flatnonzero(ignored[apple] <= ignored[acacia]).max() + 1,
    ),
    (
        "Years until cover stays above 95% of what it was, after each felling",
        "within 25",
        each((np.flatnonzero(total[year:][:60] < 0.95 * total[year - 1]).max() + 1 for year in (50, 150, 300)), "d"),
    ),
    (
        "Parkinsonia gains from felling in year 50",
        "yes",
        "yes" if felled[parkinsonia][75] > ignored[parkinsonia][75] else "no",
    ),
)

for name, ax in zip(("ignore", "fell"), panels(1, 2), strict=True):
    comparison[name].plot(ax, "succession")
save("multi-species.png")
