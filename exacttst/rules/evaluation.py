"""The exact α and delay of any stopping time on Y.

The rule's state and the hidden state together are a Markov chain. Each visit to a pair adds its c
to the delay, and each stop adds the probability that S has not yet happened to α.
"""

import math
import random
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from gmpy2 import gcd, lcm, mpq, mpz

from exacttst import progress
from exacttst.display import abbreviated, brief, html_table
from exacttst.errors import LimitError, TooDearToEvaluate
from exacttst.model.automata import Automaton, State
from exacttst.model.chain import Chain, Hidden
from exacttst.model.problem import Problem, build_chain, require_alphabet, untimed_chain
from exacttst.resources import current_limits, how_to_raise
from exacttst.rules.exact import Rule
from exacttst.rules.machine import StoppingRule, reading_outputs
from exacttst.rules.written import AnyRule, TableRule, machine_for, table_rule

Pair = tuple[State, Hidden]

_PROBES = 20
_VISITS_PER_NODE = 10


class Performance(NamedTuple):
    alpha: mpq
    delay: mpq | float
    """`math.inf` if there is no deadline and the rule may never stop."""

    def __repr__(self) -> str:
        return f"Performance(alpha={brief(self.alpha)}, delay={brief(self.delay)})"

    def _repr_html_(self) -> str:
        return html_table("Exact performance", ("α", "delay"), [[*map(brief, self)]])


class _Answers:
    """What a user's function has said, so that it is asked about each history only once."""

    def __init__(self, rule: Automaton) -> None:
        self._rule = rule
        self._by_time: dict[int, dict[tuple[State, str], tuple[State, mpq]]] = defaultdict(dict)

    def read(self, history: tuple[str, ...], y: str) -> tuple[State, mpq]:
        known = self._by_time[len(history)]
        if (history, y) not in known:
            known[history, y] = self._rule.read(history, y)
        return known[history, y]

    def forget(self, time: int) -> None:
        self._by_time.pop(time, None)


def evaluate_exactly(problem: Problem, rule: AnyRule) -> Performance:
    """Return the exact α and delay of any rule that `evaluate` takes, or refuse at a limit."""
    require_alphabet(problem)
    if isinstance(rule, Mapping):
        rule = table_rule(rule)
    parts = reading_outputs(machine_for(problem, rule), problem)
    if isinstance(rule, TableRule):
        _require_few_states(problem, rule, parts[0].automaton)
    elif callable(rule):
        return until_the_horizon(build_chain(problem), parts[0].automaton, by_history=True)

    # What is not one of our own trees, or a user's, can be small and still take very long.
    limited = isinstance(rule, StoppingRule) and not isinstance(rule, Rule)
    alpha, delay = mpq(0), mpq(0)
    endless = False
    for weight, automaton in parts:
        part = performance(problem, automaton, limited=limited)
        alpha += weight * part.alpha
        if isinstance(part.delay, mpq):
            delay += weight * part.delay
        else:
            endless = True
    return Performance(alpha, math.inf if endless else delay)


def performance(problem: Problem, rule: Automaton, *, limited: bool = False) -> Performance:
    if problem.horizon == math.inf:
        from exacttst.rules.absorption import long_run  # It needs FLINT and networkx.

        return Performance(*long_run(untimed_chain(problem), rule))
    return until_the_horizon(build_chain(problem), rule, limited=limited)


def until_the_horizon(
    chain: Chain, rule: Automaton, *, limited: bool = False, by_history: bool = False
) -> Performance:
    """α = 1 − Σ h and delay = Σ c, over the histories at which the rule waits.

    All masses are integers over one denominator, as reducing each would take most of the time.
    `limited` holds it to the limit on work. `by_history` says that the rule is a user's function,
    whose states are the histories.
    """
    answers = _Answers(rule)
    read = answers.read if by_history else lru_cache(2**18 if limited else 64)(rule.read)
    waiting: dict[Pair, int] = {(rule.start, chain.start): mpz(1)}
    detected, delay, unit = 0, 0, 1
    most, probed = current_limits().max_nodes, 0
    for time in range(chain.horizon):
        progress.report("Evaluating", time, chain.horizon)
        by_hidden: dict[Hidden, int] = defaultdict(int)
        by_probability: dict[mpq, list[tuple[Pair, int]]] = defaultdict(list)
        arrivals: dict[Pair, int] = defaultdict(int)
        for (state, hidden), mass in waiting.items():
            by_hidden[hidden] += mass
            for y, after, p in chain.moves(time, hidden) if time + 1 < chain.horizon else ():
                following, stop = read(state, y)
                if stop != 1:
                    by_probability[p * (1 - stop) if stop else p].append(((following, after), mass))
                    if by_history:  # A function is asked in the order in which histories are met.
                        arrivals[following, after] = 0

        rates = {hidden: chain.rates(time, hidden) for hidden in by_hidden}
        fractions = [*by_probability, *(rate for pair in rates.values() for rate in pair)]
        scale = lcm(1, *(each.denominator for each in fractions))
        detected, delay, unit = detected * scale, delay * scale, unit * scale
        for hidden, (c, h) in rates.items():
            delay += by_hidden[hidden] * (c * scale).numerator
            detected += by_hidden[hidden] * (h * scale).numerator
        waiting = arrivals
        for p, moves in by_probability.items():
            factor = (p * scale).numerator
            for pair, mass in moves:
                waiting[pair] += mass * factor

        if not waiting:
            break
        if scale.bit_length() > 64:  # The hazards of a prior are long, and mostly cancel.
            common = gcd(unit, detected, delay, *waiting.values())
            detected, delay, unit = detected // common, delay // common, unit // common
            waiting = {pair: mass // common for pair, mass in waiting.items()}
        if limited:
            count = sum(map(len, by_probability.values()))
            _require_time(count, unit.bit_length() // (time + 1), chain.horizon)
        elif len(waiting) > most and len({state for state, _ in waiting}) > most:
            raise _too_many_histories()
        answers.forget(time)
        if by_history and len(waiting) > probed * 5 // 4:
            probed = len(waiting)
            _require_few_histories(chain, Automaton((), read), time + 1, list(waiting))
    return Performance(1 - mpq(detected, unit), mpq(delay, unit))


def _require_time(moves: int, bits_a_step: int, horizon: int) -> None:
    """A move takes some 700 operations, and more as the numbers grow."""
    work = moves * horizon * (700 + bits_a_step * horizon // 64)
    if work > current_limits().max_work * 10**6:
        raise TooDearToEvaluate(
            f"the rule has too many states to evaluate exactly over {horizon:,} steps; round its "
            f"scores, simulate it, or {how_to_raise('max_work')}"
        )


def _require_few_states(problem: Problem, rule: TableRule, automaton: Automaton) -> None:
    limit = current_limits().max_states
    seen, level, time = {automaton.start}, {automaton.start}, 1
    while level and time < problem.horizon:
        moves = (automaton.read(state, y) for state in level for y in problem.symbols)
        level = {following for following, stop in moves if stop != 1} - seen
        seen |= level
        time += 1
        if len(seen) > limit:
            raise LimitError(
                f"the rule has more than {limit:,} states, as {_cause(rule, seen)}; "
                f"simulate it instead, or {how_to_raise('max_states')}"
            )
    if isinstance(problem.horizon, int):  # Most states are soon in use, before S and after it.
        chain = build_chain(problem)
        first = chain.moves(chain.process.lag, chain.start)
        bits = lcm(*(p.denominator for _, _, p in first)).bit_length()
        _require_time(len(seen) * len(first), bits, problem.horizon)


def _cause(rule: TableRule, states: set[State]) -> str:
    if "within" in rule.table:
        return "it must remember where each hit in its window was: shorten it, or use a cusum"
    if "cusum" not in rule.table and "sum" not in rule.table:
        return "its table is that large"
    denominator = lcm(*(state.denominator for state in states))
    if denominator > 1:
        cause = f"its scores have the denominator {abbreviated(denominator)}"
        return f"{cause}: round them to fewer digits"
    if min(states) < 0:
        return "its sum can fall without end: use a cusum"
    return "its scores are small beside its threshold: scale both down, and round them"


def _require_few_histories(chain: Chain, rule: Automaton, time: int, waiting: list[Pair]) -> None:
    """Each history that waits has its own ways on. Follow a few, to see how long they are."""
    limit = _VISITS_PER_NODE * current_limits().max_nodes
    histories = len({state for state, _ in waiting})
    if histories * (chain.horizon - time) <= limit:
        return
    rng, steps = random.Random(0), 0
    for state, hidden in rng.choices(waiting, k=_PROBES):
        for later in range(time, chain.horizon - 1):
            moves = ((rule.read(state, y), after) for y, after, _ in chain.moves(later, hidden))
            ways_on = [(following, after) for (following, stop), after in moves if stop != 1]
            if not ways_on:
                break
            state, hidden = rng.choice(ways_on)
            steps += 1
    if histories * steps > _PROBES * limit:
        raise _too_many_histories()


def _too_many_histories() -> LimitError:
    return LimitError(
        "a function must be asked about every history, and there are more than "
        f"{current_limits().max_nodes:,}; write the rule as a [stop] table (hit, within, cusum, "
        f"pattern or an automaton), simulate it, or {how_to_raise('max_nodes')}"
    )
