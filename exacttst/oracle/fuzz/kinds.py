"""The kinds of generated problem, each of which is hard on float code in its own way.

A kind is a function that makes a model from the named choices of a `Maker`. `KINDS` lists them.

A correct program in doubles must pass on all of them. The paper's loop finds h as a difference of
two values of a, and loses its digits if h/a is tiny. So no kind lets that happen where λ is large.
The kind "rare" makes whole histories improbable instead.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from gmpy2 import mpq

Choose = Callable[[str, int], int]
"""Takes the name of a choice and the number of its options, and returns the index of one."""
Model = dict[str, Any]
"""The keyword arguments of `Problem`."""
T = TypeVar("T")


@dataclass(frozen=True)
class Maker:
    """Draws the parts of a model, each from a named choice whose first option is the simplest.

    `dyadic`, `max_horizon` and `quick` are those of the `Family` that is drawn from.
    """

    choose: Choose
    dyadic: bool
    max_horizon: int | None
    quick: bool
    usual_horizon: int
    """The longest horizon to draw, unless the kind has its own or `max_horizon` is given."""

    def pick(self, name: str, options: Sequence[T]) -> T:
        return options[self.choose(name, len(options))]

    def sometimes(self, name: str, *, one_in: int) -> bool:
        return self.choose(name, one_in) == one_in - 1

    def horizon(self, least: int) -> int:
        """Draw a horizon. Longer ones have more to get wrong, so they come more often."""
        most = self.max_horizon or self.usual_horizon
        every = range(least, most + 1)
        weighted: list[int] = sorted([*every, *every[-3:], *every[-2:]])
        return self.pick("horizon", weighted)

    def capped(self, horizon: int) -> int:
        return min(horizon, self.max_horizon or horizon)

    def fraction(self, name: str, plain: Sequence[str], dyadic: Sequence[str]) -> mpq:
        """Pick one of the `plain` fractions, or of the `dyadic` ones if the problem must be so."""
        return mpq(self.pick(name, dyadic if self.dyadic else plain))

    def law(self, name: str, symbols: str, *, positive: bool = False) -> dict[str, mpq]:
        """Draw a law on the symbols. A small denominator makes ties and zeros common."""
        least = 1 if positive else 0
        sizes = (2, 4, 8, 8) if self.dyadic else (2, 3, 5, 7, 10)
        left = total = self.pick(name, [size for size in sizes if size >= least * len(symbols)])
        law = {}
        for index, y in enumerate(symbols[:-1]):
            reserved = least * (len(symbols) - 1 - index)
            share = self.pick(f"{name}.{y}", range(least, left - reserved + 1))
            law[y], left = mpq(share, total), left - share
        return law | {symbols[-1]: mpq(left, total)}

    def probability(self, name: str, *, positive: bool = False) -> mpq:
        return self.law(name, "01", positive=positive)["0"]

    def row(self, name: str, symbols: str) -> dict[str, mpq]:
        """Draw a law that seldom has a 0, since too many zeros leave little to solve."""
        return self.law(name, symbols, positive=not self.sometimes(f"{name} zeros", one_in=6))


_GENERIC_STOPS = ("hit", "sum", "pattern", "automaton")
_WIDE_STOPS = ("hit", "sum", "pattern", "within", "cusum", "automaton")


def _generic(make: Maker) -> Model:
    """Draw a source, a channel with no lag, and an S in one of the forms of `_GENERIC_STOPS`.

    Users' programs rely on getting no other form from this kind. New forms belong in `_wide`.
    """
    horizon, timeout = make.horizon(1), not make.sometimes("timeout", one_in=3)
    inputs, outputs = make.pick("inputs", ("01", "012")), make.pick("outputs", ("01", "012"))
    return {
        "horizon": horizon,
        "source": _source(make, "source", inputs),
        "channel": _channel(make, inputs, outputs),
        "stop": _stop(make, inputs, _GENERIC_STOPS) | {"timeout": timeout},
    }


def _wide(make: Maker) -> Model:
    """Draw from every form of source, channel and S that has tables."""
    horizon, timeout = make.horizon(1), not make.sometimes("timeout", one_in=3)
    form = make.pick("form", ["source"] * 6 + ["joint", "change"])
    outputs = make.pick("outputs", ("01", "012"))
    if form == "change":
        stop = {"hit": ["after"], "timeout": timeout}
        return {"horizon": horizon, "change": _change(make, outputs), "stop": stop}

    inputs = make.pick("inputs", ("01", "012"))
    model = {"horizon": horizon, "stop": _stop(make, inputs, _WIDE_STOPS) | {"timeout": timeout}}
    if form == "joint":
        source = make.row("source", inputs)
        views = {x: make.row(f"channel.{x}", outputs) for x in inputs}
        joint = {x: {y: source[x] * p for y, p in views[x].items()} for x in inputs}
        return model | {"joint": joint}
    channel = _channel(make, inputs, outputs)
    if lag := make.pick("lag", (0, 0, 0, 0, 1, 1, 2, 2)):
        channel["lag"] = lag
    return model | {"source": _source(make, "source", inputs), "channel": channel}


def _source(make: Maker, name: str, symbols: str) -> Model:
    first = make.row(name, symbols)
    if not make.sometimes(f"{name} markov", one_in=2):
        return {"pmf": first}
    return {"initial": first, "transition": {x: make.row(f"{name}.{x}.", symbols) for x in symbols}}


def _change(make: Maker, outputs: str) -> Model:
    laws = {name: _source(make, name, outputs) for name in ("before", "after")}
    if make.sometimes("geometric", one_in=2):
        return laws | {"hazard": make.row("hazard", "01")["0"]}
    prior, left = [], mpq(1)
    for n in range(3):  # The tables hold the hazards, so it is they that must be simple.
        prior.append(left * make.row(f"hazard {n}", "01")["0"])
        left -= prior[-1]
    return laws | {"prior": [*prior, left]}


def _channel(make: Maker, inputs: str, outputs: str) -> Model:
    binary = ["bsc", "bec"] if inputs == "01" else []
    kind = make.pick("channel", ["none", *["matrix"] * 9, *binary * 3])
    if kind == "matrix":
        return {"matrix": {x: make.row(f"channel.{x}", outputs) for x in inputs}}
    return {} if kind == "none" else {kind: make.row("noise", "01")["0"]}


def _stop(make: Maker, inputs: str, forms: tuple[str, ...]) -> Model:
    """Draw a `[stop]` table in one of these forms."""
    kind = make.pick("stop", forms)
    if kind == "hit":
        return {"hit": ["1"], "times": make.pick("times", (1, 2))}
    if kind == "within":
        return {"hit": ["1"], "times": 2, "within": make.pick("within", (2, 3))}
    if kind == "cusum" and make.sometimes("score", one_in=2):
        return {"cusum": 2, "score": dict(zip(inputs, (-1, make.pick("gain", (1, 2)), 1)))}
    if kind == "cusum":
        return {"cusum": make.pick("cusum", ("1/2", 1)), "reference": "1/2"}
    if kind == "sum":
        return {"sum": make.pick("sum", (1, 2, 3))}
    if kind == "pattern":
        return {"pattern": [make.pick(f"pattern.{i}", inputs) for i in range(2)]}
    return {
        "start": "a",
        "next": {q: {x: make.pick(f"next.{q}.{x}", "ba") for x in inputs} for q in "ab"},
        "probability": {q: make.probability(f"stop.{q}") for q in "ab"},
    }


def _first_one(make: Maker, channel: Model) -> Model:
    """Draw a model in which S is the first 1 of an i.i.d. source, seen through this channel."""
    source = {"pmf": make.law("source", "01", positive=True)}
    return {"horizon": make.horizon(2), "source": source, "channel": channel, "stop": {"hit": [1]}}


def _lasting_change(horizon: int, hazard: mpq, alarms: Sequence[mpq]) -> Model:
    """Return a model in which X turns from 0 to 1 for good. `alarms[x]` is P(Y = 1 | X = x)."""
    law = {0: 1 - hazard, 1: hazard}
    return {
        "horizon": horizon,
        "source": {"initial": law, "transition": {0: law, 1: {1: 1}}},
        "channel": {"matrix": {x: {0: 1 - p, 1: p} for x, p in enumerate(alarms)}},
        "stop": {"hit": [1]},
    }


def _ties(make: Maker) -> Model:
    """Draw a model whose outputs 1 and 2 say the same about X, so that their subtrees tie."""
    share = make.probability("share", positive=True)
    alarms = {x: make.probability(f"channel.{x}", positive=True) for x in "01"}
    rows = {x: {0: 1 - p, 1: p * share, 2: p * (1 - share)} for x, p in alarms.items()}
    return _first_one(make, {"matrix": rows})


def _near_ties(make: Maker) -> Model:
    """Draw a model with two λ that doubles cannot tell apart.

    They come from the likelihood ratios (n + 1)/n and (n + 2)/(n + 1), which differ by less than
    2⁻⁵⁹.
    """
    n = 2**30 + make.choose("offset", 1000)
    unit = mpq(1, 2**32 if make.dyadic else 10**10)
    rows = {x: {1: (n + x) * unit, 2: (n + x + 1) * unit} for x in (0, 1)}
    matrix = {x: {0: 1 - sum(row.values())} | row for x, row in rows.items()}
    initial = make.law("source", "01", positive=True)
    return _first_one(make, {"matrix": matrix | {2: {0: 1}}}) | {
        "source": {"initial": initial, "transition": {x: {2: 1} for x in range(3)}}
    }


def _infinite(make: Maker) -> Model:
    """Draw a model with λ₁ = ∞: a 1 that is not erased proves that S has happened."""
    return _first_one(make, {"bec": make.probability("noise", positive=True)})


def _zeros(make: Maker) -> Model:
    """Draw a model with histories of probability 0: the source never returns from 1 to 0."""
    law = make.law("source", "01", positive=True)
    source = {"initial": law, "transition": {0: law, 1: {1: 1}}}
    return _first_one(make, {"bec": make.probability("noise")}) | {"source": source}


def _rare(make: Maker) -> Model:
    """Draw a model with histories of tiny probability.

    The rare event is the output 1; or a miss of the change, which makes a tiny λ; or that the
    source ever starts.
    """
    horizon = make.capped(make.pick("horizon", (4, 5, 6)))
    hazard = make.fraction("hazard", ("1/5", "1/10"), ("1/2", "1/4"))
    # A dyadic a or b must fit the 53 bits of a double. Each time step gets its share of 48 of them,
    # and spends 2 on the hazard. The other 5 are kept for b, which is a sum.
    bits = 48 // horizon - 2
    rate = mpq(1, 2**bits if make.dyadic else 10 ** make.pick("digits", (3, 4, 6)))
    event = make.pick("event", ("output", "miss", "anything"))
    if event == "output":
        return _lasting_change(horizon, hazard, [rate, rate * make.pick("ratio", (2, 3))])
    if event == "miss":
        return _lasting_change(horizon, hazard, [mpq(1, 2), 1 - rate])

    model = _lasting_change(horizon, hazard, [mpq(1, 4), make.fraction("alarm", ["3/5"], ["5/8"])])
    chance = mpq(1, 8 if make.dyadic else 10) ** make.pick("exponent", (6, 10, 17))
    initial = {x: chance * p for x, p in model["source"]["initial"].items()}
    model["source"]["initial"] = initial | {2: 1 - chance}
    model["source"]["transition"][2] = model["channel"]["matrix"][2] = {2: 1}
    return model


def _deep(make: Maker) -> Model:
    """Draw a model with a tree of depth 8 to 12.

    The deeper trees have fewer steps, so that a plain program still ends within a second.
    """
    depth = make.pick("depth", (8, 8, 8, 9, 10, 11, 12))
    hazard = make.fraction("hazard", ("1/5", "1/10", "1/3"), ("1/4",))
    alarms = [
        make.fraction("false alarm", ("1/5", "1/3", "2/5"), ("1/4",)),
        make.fraction("alarm", ("1/2", "7/10", "4/5"), ("1/2", "3/4")),
    ]
    model = _lasting_change(make.capped(depth), hazard, alarms)
    model["stop"]["timeout"] = not make.sometimes("timeout", one_in=3)
    if depth > 8:
        model["source"] = {"pmf": model["source"]["initial"]}
    if depth > 8 and make.quick:
        model["channel"] = {"matrix": {0: {0: 1}, 1: {0: 1}}}
    return model


def _long(make: Maker) -> Model:
    """Draw a change point at a horizon that is beyond the exact solver."""
    horizon = make.capped(make.pick("horizon", (40, 100, 200, 500)))
    hazard = make.fraction("hazard", ("1/10", "1/30", "1/100"), ("1/8", "1/32", "1/128"))
    alarms = [
        make.fraction("false alarm", ("1/5", "1/10", "1/50"), ("1/4", "1/8", "1/64")),
        make.fraction("alarm", ("4/5", "1/2", "1/3"), ("3/4", "1/2", "3/8")),
    ]
    return _lasting_change(horizon, hazard, alarms)


KINDS: dict[str, Callable[[Maker], Model]] = {
    "generic": _generic,
    "ties": _ties,
    "near-ties": _near_ties,
    "zeros": _zeros,
    "infinite": _infinite,
    "wide": _wide,
    "rare": _rare,
    "deep": _deep,
    "long": _long,
}
_HARD = ["ties", "near-ties", "zeros", "infinite"]
MIXTURES = {
    "basic": [*["generic"] * 4, *_HARD],
    "all": [*["wide"] * 8, *_HARD, *["rare"] * 3, *["deep"] * 2],
}
"""The kinds that each mixture draws, in proportion to how often it lists them. Users' programs rely
on "basic", so it must never grow.
"""
NAMES = [*MIXTURES, *KINDS]
