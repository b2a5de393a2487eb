"""Lamoureaux, Basse, Bourdôt & Saville 2015, on a synthetic district. Figures 4, 5, 7 and 8, and part of Table 2."""

from beside import EXAMPLES, beside, each, panels, save

import ecoweed

district = ecoweed.load(EXAMPLES / "nassella-district.toml")
comparison, names = ecoweed.compare(district), ("annual", "no-management", "three-yearly")
two = district.with_values({"strategies.three-yearly": None})
kills = ecoweed.sensitivity(two, "controls.grub.kill").parameters
rates = ecoweed.sweep(two, {"economy.discount_rate": [0.03, 0.06, 0.09, 0.10, 0.12]})
horizons = ecoweed.sweep(two, {"years": range(30, 37)})
seed_bank = "species.nassella-tussock.parameters.enters_seed_bank"


def changes(side):
    stages = ("Imm", "VS", "S", "M", "L")
    return each((100 * kills[f"controls.grub.kill.{stage}"]["change"][side]["annual"] for stage in stages), ".2f")


beside(
    (
        "Share of seed that enters the bank, for λ = 1",
        0.006,
        f"{ecoweed.calibrate(two, seed_bank, growth_rate=1, strategy='annual').value:.6f}",
    ),
    (
        "Total cost of annual, none, three-yearly, NZ$ million",
        "131, 417, 736",
        each(((comparison[name].pv_damage + comparison[name].pv_control) / 1e6 for name in names), ".0f"),
    ),
    (
        "% change in the annual cost: kill of Imm, VS, S, M, L up 10%",
        "-2.96, -3.32, -4.01, -11.75, -5.93",
        changes("high"),
    ),
    ("The same, down 10%", "3.11, 3.49, 4.83, 16.99, 6.93", changes("low")),
    ("Doing nothing wins from a discount rate between", "about 9%", each(rates.switches[0]["between"], ".0%")),
    ("Annual grubbing wins from a horizon between", "30 years", each(horizons.switches[0]["between"], "d")),
)

*maps, cover, costs, by_rate = panels(2, 3)
for name, ax in zip(names, maps, strict=True):
    comparison[name].plot(ax, "map").set_title(name)
    years = comparison[name].to_frame()
    yearly = years.control_cost + years.damage * 400 * district.terrain.region_ha
    (yearly * 1.03 ** (1.0 - years.index) / 1e6).cumsum().plot(ax=costs, label=name, legend=True)
costs.set(xlabel="Year", ylabel="Discounted cost so far, million NZD")
comparison.plot(cover, "cover")
rates.plot(by_rate)
save("nassella-spread.png")
