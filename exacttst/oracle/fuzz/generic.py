"""The two kinds of generated problem that have no special shape.

Programs rely on what `generic` draws, so that must never grow. New forms belong in `wide`.
"""

from gmpy2 import mpq

from exacttst.oracle.fuzz.maker import Maker, Model

_GENERIC_STOPS = ("hit", "sum", "pattern", "automaton")
_WIDE_STOPS = ("hit", "sum", "pattern", "within", "cusum", "automaton")


def generic(make: Maker) -> Model:
    """Draw a source, a channel with no lag, and an S in one of the four first forms."""
    horizon, timeout = make.horizon(1), not make.sometimes("timeout", one_in=3)
    inputs, outputs = make.pick("inputs", ("01", "012")), make.pick("outputs", ("01", "012"))
    return {
        "horizon": horizon,
        "source": _source(make, "source", inputs),
        "channel": _channel(make, inputs, outputs),
        "stop": _stop(make, inputs, _GENERIC_STOPS) | {"timeout": timeout},
    }


def wide(make: Maker) -> Model:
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
