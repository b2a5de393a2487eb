"""Hypothesis strategies for random life cycles and scenarios."""

from hypothesis import strategies as st

from ecoweed import Scenario, Species
from tests.helpers import edge

shares = st.integers(0, 100).map(lambda percent: percent / 100)
some = st.integers(5, 95).map(lambda percent: percent / 100)
counts = st.integers(0, 2000).map(float)


@st.composite
def species(draw, name="weed", seasons=None, rules=("hyperbola", "linear", "ricker", "none"), viable=False):
    """Nothing in it is immortal. A viable one has a loop through all its stages, and crowding slows that loop."""
    size = draw(st.integers(2 if viable else 1, 5))
    seasons = draw(st.sampled_from([(), ("wet", "dry")])) if seasons is None else seasons
    kinds = [draw(st.sampled_from(["seed", "juvenile", "adult"])) for _ in range(size - 1)] + ["adult"]
    names = [f"s{place}" for place in range(size)]
    transitions = []
    for season in seasons or [None]:
        for place, source in enumerate(names):
            targets = draw(st.sets(st.sampled_from(names), max_size=3)) | set(names[place + 1 :][:viable])
            weights = {target: draw(some) for target in sorted(targets)}
            scale = draw(some) / (sum(weights.values()) or 1)
            values = [("rate", target, weight * scale) for target, weight in weights.items()]
            if viable and source == names[-1]:
                values.append(("offspring", names[0], 2000 * draw(some)))
            elif not viable and draw(st.booleans()):
                values.append(("offspring", draw(st.sampled_from(names)), 30 * draw(some)))
            for kind, target, value in values:
                crowded = {"crowded": value * draw(some) ** 2} if viable or draw(st.booleans()) else {}
                transitions.append(edge(source, target, season=season, **{kind: value}, **crowded))
    stages = [
        {"name": stage, "kind": kind, "size": 0 if kind == "seed" else draw(some)}
        for stage, kind in zip(names, kinds, strict=True)
    ]
    return Species(
        name=name, seasons=seasons, density=draw(st.sampled_from(rules)), stages=stages, transitions=transitions
    )


def by_kind(values):
    return st.dictionaries(st.sampled_from(["seed", "juvenile", "adult"]), values)


def controls(seasons):
    optional = {
        "seed_cut": by_kind(shares),
        "efficacy": st.fixed_dictionaries({"rule": st.just("fades-when-sparse"), "below": by_kind(counts)})
        | st.fixed_dictionaries(
            {"rule": st.just("search"), "hours": some, "hectares_an_hour": by_kind(some), "wage": some}
        ),
        "cost": st.sampled_from([{"fixed": 5}, {"per_plant": 0.1}, {"per_plant": [[10, 1], [500, 0.2], [900, 0.1]]}]),
        **({"season": st.sampled_from(seasons)} if seasons else {}),
    }
    return st.fixed_dictionaries({"kill": by_kind(shares)}, optional=optional)


weather = st.sampled_from([None, {"rule": "lognormal", "cv": 2}, {"rule": "discrete", "values": [0, 1, 30]}])
damage = st.sampled_from(["cover", {"rule": "cousens", "max_loss": 0.8, "loss_per_plant": {"adult": 0.001}}])


@st.composite
def scenarios(draw, most_species=3):
    community = [draw(species(f"weed{place}")) for place in range(draw(st.integers(1, most_species)))]
    seasons = max((each.seasons for each in community), key=len)
    routine = draw(st.sampled_from([{"every": 1}, {"every": 2}, {"above_crowding": 0.1234567}]))
    return Scenario(
        years=5,
        replicates=3,
        habitat={"name": "field", "capacity": 1000, "recruitment": draw(weather)},
        populations=[
            {"species": each, "start": {stage: draw(counts) for stage in each.stage_names}} for each in community
        ],
        economy={"gross_margin": 100, "discount_rate": 0.05, "damage": draw(damage)},
        controls={"first": draw(controls(seasons)), "second": draw(controls(seasons))},
        strategies={"manage": {"control": ["first", "second"], **routine}},
    )
