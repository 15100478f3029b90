"""The part of S that lies beyond the horizon."""

from gmpy2 import mpq

from exacttst.model.chain import Chain
from exacttst.model.mending import mend_model
from exacttst.model.problem import Problem, build_chain, has_timeout, untimed_chain
from exacttst.model.processes import build_process
from exacttst.model.rounding import HOW_TO_MEND, MOST_MENDED
from exacttst.model.scope import Scope


def mostly_cut_off(problem: Problem) -> mpq | None:
    """P(S > κ) as it would be without the time-out, if the time-out cuts off more than half."""
    if not has_timeout(problem):
        return None
    chain, late = untimed_chain(problem), mpq(1)
    for time in range(1, int(problem.horizon) + 1):
        late = 1 - chain.stopped_within(chain.start, time)
        if 2 * late <= 1:
            return None
    return late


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
