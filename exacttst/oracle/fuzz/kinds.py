"""The kinds of generated problem. Each is a function of named choices, where 0 is the simplest.

A correct program in doubles must pass on all of them. The paper's loop finds h as a difference of
two a, so no kind lets h/a become tiny where λ is large: rare here are the histories.
"""

from collections.abc import Callable, Sequence

from gmpy2 import mpq

from exacttst.oracle.fuzz.generic import generic, wide
from exacttst.oracle.fuzz.maker import Maker, Model


def _first_one(make: Maker, channel: Model) -> Model:
    source = {"pmf": make.law("source", "01", positive=True)}
    return {"horizon": make.horizon(2), "source": source, "channel": channel, "stop": {"hit": [1]}}


def _lasting(horizon: int, hazard: mpq, alarms: Sequence[mpq]) -> Model:
    """X turns from 0 to 1 for good, and Y is 1 with a probability that depends on X."""
    law = {0: 1 - hazard, 1: hazard}
    return {
        "horizon": horizon,
        "source": {"initial": law, "transition": {0: law, 1: {1: 1}}},
        "channel": {"matrix": {x: {0: 1 - p, 1: p} for x, p in enumerate(alarms)}},
        "stop": {"hit": [1]},
    }


def _ties(make: Maker) -> Model:
    """The outputs 1 and 2 say the same about X, so their subtrees tie."""
    share = make.probability("share", positive=True)
    alarms = {x: make.probability(f"channel.{x}", positive=True) for x in "01"}
    rows = {x: {0: 1 - p, 1: p * share, 2: p * (1 - share)} for x, p in alarms.items()}
    return _first_one(make, {"matrix": rows})


def _near_ties(make: Maker) -> Model:
    """The likelihood ratios (n + 1)/n and (n + 2)/(n + 1) differ by less than 2⁻⁵⁹."""
    n = 2**30 + make.choose("offset", 1000)
    unit = mpq(1, 2**32 if make.dyadic else 10**10)
    rows = {x: {1: (n + x) * unit, 2: (n + x + 1) * unit} for x in (0, 1)}
    matrix = {x: {0: 1 - sum(row.values())} | row for x, row in rows.items()}
    initial = make.law("source", "01", positive=True)
    return _first_one(make, {"matrix": matrix | {2: {0: 1}}}) | {
        "source": {"initial": initial, "transition": {x: {2: 1} for x in range(3)}}
    }


def _infinite(make: Maker) -> Model:
    """A 1 that is not erased proves that S has happened."""
    return _first_one(make, {"bec": make.probability("noise", positive=True)})


def _zeros(make: Maker) -> Model:
    """The source never returns from 1 to 0."""
    law = make.law("source", "01", positive=True)
    source = {"initial": law, "transition": {0: law, 1: {1: 1}}}
    return _first_one(make, {"bec": make.probability("noise")}) | {"source": source}


def _rare(make: Maker) -> Model:
    """What is rare is an output, or a miss, which makes a tiny λ, or that anything happens."""
    horizon = make.capped(make.pick("horizon", (4, 5, 6)))
    hazard = make.fraction("hazard", ("1/5", "1/10"), ("1/2", "1/4"))
    # A step takes 2 bits for the hazard and the rest for the output, and b needs some more.
    bits = 48 // horizon - 2
    rate = mpq(1, 2**bits if make.dyadic else 10 ** make.pick("digits", (3, 4, 6)))
    event = make.pick("event", ("output", "miss", "anything"))
    if event == "output":
        return _lasting(horizon, hazard, [rate, rate * make.pick("ratio", (2, 3))])
    if event == "miss":
        return _lasting(horizon, hazard, [mpq(1, 2), 1 - rate])

    model = _lasting(horizon, hazard, [mpq(1, 4), make.fraction("alarm", ["3/5"], ["5/8"])])
    chance = mpq(1, 8 if make.dyadic else 10) ** make.pick("exponent", (6, 10, 17))
    initial = {x: chance * p for x, p in model["source"]["initial"].items()}
    model["source"]["initial"] = initial | {2: 1 - chance}
    model["source"]["transition"][2] = model["channel"]["matrix"][2] = {2: 1}
    return model


def _deep(make: Maker) -> Model:
    """The deeper the tree, the fewer its steps, so that a plain program still ends in a second."""
    depth = make.pick("depth", (8, 8, 8, 9, 10, 11, 12))
    hazard = make.fraction("hazard", ("1/5", "1/10", "1/3"), ("1/4",))
    alarms = [
        make.fraction("false alarm", ("1/5", "1/3", "2/5"), ("1/4",)),
        make.fraction("alarm", ("1/2", "7/10", "4/5"), ("1/2", "3/4")),
    ]
    model = _lasting(make.capped(depth), hazard, alarms)
    model["stop"]["timeout"] = not make.sometimes("timeout", one_in=3)
    if depth > 8:
        model["source"] = {"pmf": model["source"]["initial"]}
    if depth > 8 and make.quick:
        model["channel"] = {"matrix": {0: {0: 1}, 1: {0: 1}}}
    return model


def _long(make: Maker) -> Model:
    horizon = make.capped(make.pick("horizon", (40, 100, 200, 500)))
    hazard = make.fraction("hazard", ("1/10", "1/30", "1/100"), ("1/8", "1/32", "1/128"))
    alarms = [
        make.fraction("false alarm", ("1/5", "1/10", "1/50"), ("1/4", "1/8", "1/64")),
        make.fraction("alarm", ("4/5", "1/2", "1/3"), ("3/4", "1/2", "3/8")),
    ]
    return _lasting(horizon, hazard, alarms)


KINDS: dict[str, Callable[[Maker], Model]] = {
    "generic": generic,
    "ties": _ties,
    "near-ties": _near_ties,
    "zeros": _zeros,
    "infinite": _infinite,
    "wide": wide,
    "rare": _rare,
    "deep": _deep,
    "long": _long,
}
_HARD = ["ties", "near-ties", "zeros", "infinite"]
MIXTURES = {
    "basic": [*["generic"] * 4, *_HARD],
    "all": [*["wide"] * 8, *_HARD, *["rare"] * 3, *["deep"] * 2],
}
"""The kinds that each mixture draws, as often as it lists them. Programs rely on "basic"."""
NAMES = [*MIXTURES, *KINDS]
