"""The file of an exact rule. It lists the states in which the rule waits, each at one time."""

from typing import Any

from exacttst.engine.beliefs import IMPOSSIBLE, LEAF
from exacttst.errors import InputError, choices, located, quoted
from exacttst.formats.rulefile import fields
from exacttst.formats.rulefile.audit import audit
from exacttst.formats.rulefile.fields import field
from exacttst.model.numbers import number
from exacttst.model.processes import MAX_HORIZON
from exacttst.model.scope import Scope
from exacttst.rules.exact import Rule, early_states, moves_of

KIND = "rule"


def document(rule: Rule) -> dict[str, object]:
    """Return the fields of the rule's file."""

    def state(index: int, moves: tuple[int, ...]) -> dict[str, object]:
        possible = ((y, to) for y, to in zip(rule.symbols, moves) if to != IMPOSSIBLE)
        following = {y: "stop" if to == LEAF else to for y, to in possible}
        return {"early": index in early_states(rule), "next": following}

    states = (state(index, moves) for index, moves in enumerate(moves_of(rule)))
    return fields.heading(KIND, rule) | {"states": states}


def read(data: dict[str, Any]) -> Rule:
    """Make a rule from a parsed file, and refuse any whose states do not form a sound automaton."""
    horizon = Scope({}).integer(field(data, "horizon", str), "horizon", 1, MAX_HORIZON)
    symbols, problem = fields.read_symbols(data), fields.read_problem(data)
    if problem and (problem.horizon, set(problem.symbols)) != (horizon, set(symbols)):
        raise InputError("the horizon or the symbols are not those of the model")
    mixture = fields.read_mixture(data)

    states = field(data, "states", list)
    moves, early, times = [], set(), {0: 0}
    for index, state in enumerate(states):
        with located(f"states[{index}]"):
            if index not in times:
                raise InputError("no earlier state leads to it")
            if field(state, "early", bool):
                if not index or len(mixture) == 1:
                    raise InputError("it cannot be early")
                early.add(index)
            moves.append(_moves(field(state, "next", dict), symbols, len(states)))
            for to in moves[-1]:
                later = times[index] + 1
                if to >= 0 and (times.setdefault(to, later) != later or later >= horizon):
                    raise InputError(f"state {to} is not one time later, and before the horizon")

    rule = Rule(problem, horizon, symbols, mixture, tuple(moves), frozenset(early), audit)
    fields.check_totals(data, rule)
    return rule


def _moves(following: dict[str, Any], symbols: tuple[str, ...], count: int) -> tuple[int, ...]:
    """Read where each symbol leads from one state. `count` is the number of states."""
    moves = dict.fromkeys(symbols, IMPOSSIBLE)
    for y, to in following.items():
        if y not in moves:
            raise InputError(f"{quoted(y)} is not a symbol; {choices(y, symbols)}")
        key = f"next.{y}"
        moves[y] = LEAF if to == "stop" else Scope({}).integer(number(to, key), key, 1, count - 1)
    return tuple(moves.values())
