"""A rule as a self-contained JSON file."""

from typing import IO, Any

from exacttst.display import exact
from exacttst.engine.beliefs import IMPOSSIBLE, LEAF
from exacttst.errors import InputError, choices, expect, located, quoted
from exacttst.files import FORMAT, PathLike, check_format, parse_json, path_text, read_text, writing
from exacttst.model.numbers import number
from exacttst.model.problem import from_model, stored_model
from exacttst.model.processes import MAX_HORIZON
from exacttst.model.scope import Scope
from exacttst.model.symbols import symbol
from exacttst.report.records import write_json
from exacttst.results.rule import Component, Rule


def write_rule(out: IO[str], rule: Rule) -> None:
    def state(index: int, moves: tuple[int, ...]) -> dict[str, Any]:
        possible = ((y, to) for y, to in zip(rule.symbols, moves) if to != IMPOSSIBLE)
        following = {y: "stop" if to == LEAF else to for y, to in possible}
        return {"early": index in rule._early, "next": following}

    fields = {
        "format": FORMAT,
        "kind": "rule",
        "model": rule.problem and stored_model(rule.problem),
        "horizon": rule.horizon,
        "symbols": rule.symbols,
        "alpha": exact(rule.alpha),
        "delay": exact(rule.delay),
        "mixture": (dict(zip(Component._fields, map(exact, part))) for part in rule.mixture),
        "states": (state(*each) for each in enumerate(rule._moves)),
    }
    write_json(out, fields)


def save_rule(rule: Rule, path: PathLike) -> None:
    with writing(path) as out:
        write_rule(out, expect(Rule, rule))


def load_rule(path: PathLike) -> Rule:
    with located(path_text(path)):
        return _rule(parse_json(read_text(path)))


def _field(table: Any, key: str, kind: Any) -> Any:
    if not isinstance(table, dict) or key not in table:
        raise InputError(f"the key {key} is missing")
    if not isinstance(table[key], kind) or table[key] == []:
        raise InputError(f"{key} cannot be {quoted(table[key])}")
    return table[key]


def _rule(data: Any) -> Rule:
    if not isinstance(data, dict) or data.get("kind") != "rule":
        raise InputError("this is not a rule file, such as `exacttst rule --format json` writes")
    check_format(data)
    horizon = Scope({}).integer(_field(data, "horizon", str), "horizon", 1, MAX_HORIZON)
    symbols = tuple(symbol(each, "symbols") for each in _field(data, "symbols", list))
    if len(set(symbols)) < len(symbols):
        raise InputError("symbols names a symbol twice")
    problem = None if data.get("model") is None else from_model(data["model"], "model")
    if problem and (problem.horizon, set(problem.symbols)) != (horizon, set(symbols)):
        raise InputError("the horizon or the symbols are not those of the model")

    with located("mixture"):
        mixture = tuple(
            Component(*(number(_field(part, key, str), key) for key in Component._fields))
            for part in _field(data, "mixture", list)
        )
        weights = [part.weight for part in mixture]
        if len(weights) > 2 or min(weights) <= 0 or sum(weights) != 1:
            raise InputError("there must be one or two positive weights that sum to 1")

    states = _field(data, "states", list)
    moves, early, times = [], set(), {0: 0}
    for index, state in enumerate(states):
        with located(f"states[{index}]"):
            if index not in times:
                raise InputError("no earlier state leads to it")
            if _field(state, "early", bool):
                if not index or len(mixture) == 1:
                    raise InputError("it cannot be early")
                early.add(index)
            moves.append(_moves(_field(state, "next", dict), symbols, len(states)))
            for to in moves[-1]:
                later = times[index] + 1
                if to >= 0 and (times.setdefault(to, later) != later or later >= horizon):
                    raise InputError(f"state {to} is not one time later, and before the horizon")

    rule = Rule(problem, horizon, symbols, mixture, tuple(moves), frozenset(early))
    for key in ("alpha", "delay"):
        if number(_field(data, key, str), key) != getattr(rule, key):
            raise InputError(f"{key} is not that of the mixture")
    return rule


def _moves(following: dict[str, Any], symbols: tuple[str, ...], count: int) -> tuple[int, ...]:
    moves = dict.fromkeys(symbols, IMPOSSIBLE)
    for y, to in following.items():
        if y not in moves:
            raise InputError(f"{quoted(y)} is not a symbol; {choices(y, symbols)}")
        key = f"next.{y}"
        moves[y] = LEAF if to == "stop" else Scope({}).integer(number(to, key), key, 1, count - 1)
    return tuple(moves.values())
