"""The part of S that lies beyond the horizon."""

import math
from collections import defaultdict
from functools import cache

from gmpy2 import mpq

from exacttst.model.chain import Chain, Hidden, has_stopped
from exacttst.model.mending import mend_model
from exacttst.model.problem import Problem, build_chain, has_timeout, untimed_chain
from exacttst.model.processes import build_process
from exacttst.model.rounding import HOW_TO_MEND, MOST_MENDED
from exacttst.model.scope import Scope

_WHOLE = 2**128
"""Masses are counted in so many parts. At a long horizon, exact ones have too many digits."""


def mostly_cut_off(problem: Problem) -> mpq | None:
    """Return P(S > κ) as it would be without the time-out, if that is more than half.

    The value serves only for a note. It is rounded down, by far less than is ever printed.
    """
    if not has_timeout(problem):
        return None
    chain = untimed_chain(problem)

    @cache
    def moves_before_s(state: Hidden) -> list[tuple[Hidden, int]]:
        law: dict[Hidden, mpq] = defaultdict(mpq)
        for _, after, p in chain.moves(chain.process.lag, state):  # A lag does not delay S.
            if not has_stopped(after):
                law[after] += p
        return [(after, math.floor(p * _WHOLE)) for after, p in law.items()]

    running = {chain.start: _WHOLE}
    for _ in range(int(problem.horizon)):
        previous, running = running, defaultdict(int)
        for state, mass in previous.items():
            for after, p in moves_before_s(state):
                running[after] += mass * p // _WHOLE
        if 2 * sum(running.values()) <= _WHOLE:
            return None
    return mpq(sum(running.values()), _WHOLE)


def rounding_hint(problem: Problem, alpha: mpq, least: mpq) -> str:
    """The end of the message about an α below the least, if a mended prior would reach it."""
    model = problem.to_dict()
    if "prior" not in model.get("change", {}) or least - alpha > MOST_MENDED:
        return ""
    # A new Problem would repeat the warnings about the model, so only its process is built anew.
    chain, scope = build_chain(problem), Scope(model.get("parameters", {}))
    mend_model(model, scope)
    process = build_process(model | {"normalize": True}, scope, chain.horizon)
    if alpha < 1 - Chain(process, chain.stop, chain.horizon, chain.timeout).distribution()[-1]:
        return ""
    return f"; change.prior misses 1 by what looks like rounding, which {HOW_TO_MEND} mends"
