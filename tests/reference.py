"""Expected values by brute force, in Fractions, with no code of the package but its test models."""

import json
from collections import defaultdict
from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import prod
from pathlib import Path

from hypothesis import strategies as st

from exacttst import Problem
from exacttst.testing import problems

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
EXAMPLES = sorted(path.name.split(".")[0] for path in DATA.glob("*.expected.json"))


def expected_steps(name):
    return json.loads((DATA / f"{name}.expected.json").read_text())["steps"]


@st.composite
def models(draw, max_horizon=4):
    """The package's hard cases, some of them with a long lag or a useless channel."""
    model = draw(problems("all", max_horizon=max_horizon)).to_dict()
    twist = draw(st.sampled_from(["none"] * 4 + ["lag", "useless"]))
    if twist == "lag" and "source" in model:
        model["channel"]["lag"] = draw(st.integers(1, 3))
    elif twist == "useless" and "source" in model:
        model["channel"] = {"bec": 1}
    return Problem(**model)


@st.composite
def tables(draw, symbols):
    """A rule of any form that suits symbols which are not numbers."""
    one, states = st.sampled_from(symbols), st.sampled_from("abc")
    hit = {"hit": draw(st.lists(one, min_size=1, unique=True)), "times": draw(st.integers(1, 3))}
    scores = {y: Fraction(draw(st.integers(-4, 6)), 2) for y in symbols}
    automaton = {
        "start": "a",
        "next": {state: {y: draw(states) for y in symbols} for state in "abc"},
        "probability": {state: draw(st.sampled_from([0, "1/3", 1])) for state in "abc"},
    }
    forms = [
        hit,
        hit | {"within": hit["times"] + draw(st.integers(0, 2))},
        {"cusum": Fraction(draw(st.integers(1, 9)), 3), "score": scores},
        {"pattern": draw(st.lists(one, min_size=1, max_size=3))},
        automaton,
    ]
    return draw(st.sampled_from(forms))


def hazard(stop, xs):
    """P(S = n | xⁿ, S ≥ n), without the time-out."""
    if "hit" in stop:
        window = xs[-int(stop.get("within", len(xs))) :]
        return int(sum(x in stop["hit"] for x in window) >= int(stop.get("times", 1)))
    if "cusum" in stop:
        score = stop.get("score") or {x: Fraction(x) - Fraction(stop["reference"]) for x in xs}
        best = max(sum(Fraction(score[x]) for x in xs[start:]) for start in range(len(xs) + 1))
        return int(best >= Fraction(stop["cusum"]))
    if "sum" in stop:
        return int(sum(map(Fraction, xs)) >= Fraction(stop["sum"]))
    if "pattern" in stop:
        return int(list(xs[-len(stop["pattern"]) :]) == stop["pattern"])
    state = stop["start"]
    for x in xs:
        state = stop["next"].get(state, {}).get(x, state)
    return Fraction(stop["probability"].get(state, 0))


def law_of_s(model, xs):
    """P(S = n | xs) for each n; the last key stands for everything later."""
    law, survival = {}, Fraction(1)
    for n in range(1, len(xs) + 1):
        timed_out = n == model["horizon"] and model["stop"].get("timeout", True)
        law[n] = survival * (1 if timed_out else hazard(model["stop"], xs[:n]))
        survival -= law[n]
    return law | {len(xs) + 1: survival}


def inputs(model):
    if "source" not in model:
        return list(model.get("joint") or ["before", "after"])
    return list(model["source"].get("pmf") or model["source"]["transition"])


def view(channel, x):
    if "matrix" in channel:
        return {y: Fraction(p) for y, p in channel["matrix"][x].items()}
    if "bsc" in channel:
        return {x: 1 - Fraction(channel["bsc"]), str(1 - int(x)): Fraction(channel["bsc"])}
    if "bec" in channel:
        return {x: 1 - Fraction(channel["bec"]), "?": Fraction(channel["bec"])}
    return {x: Fraction(1)}


def sequences(model, length):
    """(xs, ys, probability) for all sequences of that length."""
    if "joint" in model:
        return joint_sequences(model["joint"], length)
    if "change" in model:
        return change_sequences(model["change"], length)
    return channel_sequences(model, length)


def next_law(source, before):
    return source.get("pmf") or (source["transition"][before] if before else source["initial"])


def joint_sequences(joint, length):
    cells = [(x, y, Fraction(p)) for x, row in joint.items() for y, p in row.items()]
    for pairs in product(cells, repeat=length):
        xs, ys, masses = zip(*pairs)
        if mass := prod(masses):
            yield xs, ys, mass


def change_sequences(change, length):
    if "hazard" in change:
        rate = Fraction(change["hazard"])
        prior = [rate * (1 - rate) ** n for n in range(length)]
    else:
        prior = [*map(Fraction, change["prior"]), *[0] * length][:length]
    outputs = list(next_law(change["before"], None))
    for theta, weight in enumerate([*prior, 1 - sum(prior)], 1):
        xs = tuple("before" if n < theta else "after" for n in range(1, length + 1))
        for ys in product(outputs, repeat=length):
            steps = zip(xs, (None, *ys), ys)
            if mass := weight * prod(
                Fraction(next_law(change[x], last)[y]) for x, last, y in steps
            ):
                yield xs, ys, mass


def channel_sequences(model, length):
    source, channel = model["source"], model.get("channel", {})
    lag = min(int(channel.get("lag", 0)), length)
    for xs in product(inputs(model), repeat=length):
        weight = Fraction(1)
        for before, x in zip((None, *xs), xs):
            weight *= Fraction(next_law(source, before).get(x, 0))
        for seen in product(*(view(channel, x).items() for x in xs[: length - lag])):
            mass = weight
            for _, p in seen:
                mass *= p
            if mass:
                yield xs, ("-",) * lag + tuple(y for y, _ in seen), mass


def joint_law(problem, extra=0):
    """P(Yⁿ = y, S = s) as law[y][s], for each history of positive probability."""
    model, law = problem.to_dict(), defaultdict(lambda: defaultdict(Fraction))
    for xs, ys, mass in sequences(model, problem.horizon + extra):
        for s, p in law_of_s(model, xs).items():
            for n in range(problem.horizon + 1):
                law[ys[:n]][s] += mass * p
    return dict(law)


@lru_cache(maxsize=1)  # A test scores many rules on one problem.
def weights(problem):
    """(a, b) for each history of positive probability."""
    return {
        y: (
            sum(p for s, p in law.items() if s > len(y)),
            sum(p * (len(y) - s) for s, p in law.items() if s < len(y)),
        )
        for y, law in joint_law(problem).items()
    }


def all_points(problem):
    """(α, delay) of every stopping tree."""
    own = weights(problem)

    def points(y):
        children = [(*y, z) for z in problem.symbols if (*y, z) in own]
        waiting = {(0, 0)} if children else set()
        for below in map(points, children):
            waiting = {(a + c, b + d) for a, b in waiting for c, d in below}
        return waiting | {own[y]} if y else waiting

    return points(())


def lower_hull(points):
    """The corners of the falling part of the lower convex hull."""
    hull = []
    for a, d in sorted(points):
        if hull and d >= hull[-1][1]:
            continue
        while len(hull) > 1:
            (a0, d0), (a1, d1) = hull[-2:]
            if (d1 - d0) * (a - a0) < (d - d0) * (a1 - a0):
                break
            hull.pop()
        hull.append((a, d))
    return hull


def performance(problem, stop_probability):
    """α and the delay of a randomized rule, from its definition."""
    alpha = delay = 0
    for y, (a, b) in weights(problem).items():
        chance = 1 if len(y) == problem.horizon else stop_probability(y)
        for n in range(1, len(y)):
            chance *= 1 - stop_probability(y[:n])
        if y:
            alpha, delay = alpha + chance * a, delay + chance * b
    return alpha, delay
