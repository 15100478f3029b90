"""Find the true steps. The engine proposes, and code that shares none of it decides."""

import warnings
from collections import deque

from exacttst.engine import thresholds
from exacttst.engine.beliefs import curve_budget, fold
from exacttst.model.problem import Problem, build_chain
from exacttst.oracle.verify.certificate import certified_steps
from exacttst.oracle.verify.lagrangian import steps_by_induction
from exacttst.resources import collector_paused
from exacttst.results.steps import Step


def proven_steps(problem: Problem) -> list[Step]:
    """Return all the steps, as the checker derives them from the engine's order of pruning."""
    with collector_paused:
        graph = fold(build_chain(problem), curve_budget())
        proposal = thresholds.prune(graph)
        deque(proposal.cuts, maxlen=0)  # The engine prunes only as its cuts are read.
        if steps := certified_steps(graph, proposal.leaves_at):
            return steps
    warnings.warn(
        "the solver's pruning fails its check on this model, which is a bug in exacttst; "
        "the verdict comes from backward induction alone",
        stacklevel=1,
    )
    return steps_by_induction(graph)
