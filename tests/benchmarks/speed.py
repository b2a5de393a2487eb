"""Each job times both sides in turn, warm, and checks that they agree."""

import statistics
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
from pytest import approx
from scipy import sparse

import ecoweed
from ecoweed.model.spectrum import reachable
from ecoweed.optimisers import markov, sdp
from tests.benchmarks.baselines import District, Upland
from tests.helpers import CONTRACT, DATA


def race(*sides, rounds=3):
    """Each side's median time, and its answer. The sides take turns of at least a second, after a run to warm up."""
    answers, times = [None] * len(sides), [[] for _ in sides]
    for _ in range(rounds):
        for place, side in enumerate(sides):
            answers[place], end = side(), time.perf_counter() + 1
            while (start := time.perf_counter()) < end:
                side()
                times[place].append(time.perf_counter() - start)
    return [statistics.median(own) for own in times], answers


def row(work, ours, theirs, beside):
    return f"| {work} | {ours:.3g} s | {theirs:.3g} s, {beside} | {theirs / ours:.1f}× |"


def upland_scenario(**changes):
    return ecoweed.load(CONTRACT / "upland.toml").with_values(changes)


def agree(result, npv):
    assert result.npv == approx(npv.mean(), abs=5 * np.hypot(result.npv_se, npv.std() / len(npv) ** 0.5))


class PlainHyperbola:
    def value(self, open, crowded, crowding):
        return open / (1 + (open / crowded - 1) * crowding)


class PlainCover:
    def loss(self, stand):
        return np.minimum(stand.crowding, 1)


def district():
    scenario, baseline = ecoweed.load(CONTRACT / "nassella-district.toml"), District()
    plugin = scenario.with_values({"economy.damage": PlainCover()})
    sides = (lambda: ecoweed.simulate(scenario, "annual").npv), (lambda: ecoweed.simulate(plugin, "annual").npv)
    (ours, plain, theirs), answers = race(*sides, baseline.npv)
    assert answers == approx([answers[-1]] * 3, rel=1e-9)
    yield row("the district, one strategy", ours, theirs, "whole-map NumPy")
    yield row("the same, with a plugin's damage rule", plain, theirs, "whole-map NumPy")


def upland():
    scenario, baseline = upland_scenario(replicates=100_000), Upland()
    plugin = scenario.with_values({"species.chinee-apple.density": PlainHyperbola()})
    sides = (lambda: ecoweed.simulate(scenario, "burn-every-3")), (lambda: ecoweed.simulate(plugin, "burn-every-3"))
    (ours, plain, vectorised, looped), answers = race(
        *sides, lambda: baseline.vectorised(100_000), lambda: baseline.looped(500)
    )
    for result in answers[:2]:
        for npv in answers[2:]:
            agree(result, npv)
    yield row("upland, 100,000 replicates", ours, vectorised, "NumPy over replicates")
    yield row("the same, with a plugin's density rule", plain, vectorised, "NumPy over replicates")
    yield row("the same, for each replicate", ours / 100_000, looped / 500, "a loop of matrix products")


def solver():
    from quantecon.markov import DiscreteDP

    problems, solve = [], markov.policy_iteration
    markov.policy_iteration = lambda *given, **options: problems.append(given) or solve(*given, **options)
    try:
        sdp.Sdp(rounds=2).solve(upland_scenario())
    finally:
        markov.policy_iteration = solve
    rewards, transitions, discount = problems[-1]
    actions, states = np.indices(rewards.shape).transpose(0, 2, 1).reshape(2, -1)
    peer = DiscreteDP(
        rewards.T.ravel(),
        sparse.vstack(transitions, format="csr")[actions * rewards.shape[1] + states],
        discount,
        states,
        actions,
    )
    methods = {f"modified policy iteration, k = {k}": {"method": "mpi", "k": k} for k in (10, 20, 40)}
    methods |= {"value iteration": {"method": "vi"}, "policy iteration": {"method": "pi"}}
    sides = [lambda how=how: peer.solve(epsilon=1e-3, max_iter=2000, **how).v for how in methods.values()]
    # One turn each picks the best method, as some take far longer than others.
    best = int(np.argmin(race(*sides, rounds=1)[0]))
    (ours, theirs), (values, wanted) = race(
        lambda: solve(rewards, transitions, discount, tolerance=1e-3).values, sides[best]
    )
    assert values == approx(wanted, abs=2e-3)
    yield row(f"the SDP's {rewards.shape[1]:,} states", ours, theirs, f"QuantEcon's {list(methods)[best]}")


def compadre():
    if not DATA.is_dir():
        return
    import matpopmod

    database = ecoweed.open_compadre(DATA / "COMPADRE_v.5.0.1.RData")
    matrices = [database.matrices(number + 1) for number in range(len(database))]

    def peer(parts):
        found = [None] * 4
        # It refuses survival above 1 when given the split, so such a matrix goes in whole.
        for given in ({"S": parts["survival"], "F": parts["fertility"]}, {"A": parts["matrix"]}):
            with suppress(Exception):
                model = matpopmod.MPM(**given)
                for place, key in enumerate(("lmbd", "w", "elasticities", "R0")):
                    with suppress(Exception):
                        found[place] = getattr(model, key)
                break
        return found

    def own():
        return [
            (each.growth_rate, each.stable_distribution, each.elasticity, each.net_reproductive_rate)
            for each in database.analyse_all()
        ]

    (ours, theirs), answers = race(own, lambda: [peer(parts) for parts in matrices])
    compared = 0
    for parts, mine, other in zip(matrices, *answers, strict=True):
        # matpopmod drops small elasticities of reducible matrices, which finite differences confirm.
        comparable = reachable(parts["matrix"]).all() and np.allclose(
            parts["matrix"], parts["survival"] + parts["fertility"], rtol=1e-9, atol=0
        )
        if comparable and all(each is not None and np.isfinite(each).all() for each in (*mine, *other)):
            compared += 1
            assert all(np.allclose(*pair, rtol=1e-4, atol=1e-5) for pair in zip(mine, other, strict=True))
    assert compared > 5000
    yield row(f"λ, w, elasticities and R0 of {len(database):,} matrices", ours, theirs, "matpopmod")


def startup():
    def command(*words):
        return lambda: subprocess.run([sys.executable, *words], check=True, capture_output=True)

    sides = (
        command("-m", "ecoweed", "run", CONTRACT / "upland.toml"),
        command("-c", "import numpy, scipy.optimize, networkx"),
    )
    (ours, imports), _ = race(*sides)
    yield row(
        "`ecoweed run upland.toml`, from cold",
        ours,
        1.5 * imports + 0.5,
        "1.5 × importing NumPy, SciPy and networkx + 0.5",
    )


JOBS = district, upland, solver, compadre, startup
