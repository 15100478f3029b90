"""The simple sources of rules, and the form in which a rule is proposed."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from exacttst.bounding.proof.chain import FloatChain
from exacttst.bounding.proof.rounding import Floats, Indices, Mask
from exacttst.bounding.proof.supports import supports, switches
from exacttst.bounding.proof.upper import Graph
from exacttst.bounding.search.mesh import Mesh
from exacttst.bounding.search.solution import Solution
from exacttst.engine.beliefs import IMPOSSIBLE

_SETTLING = 4000
"""An induction has usually settled after so many steps."""


class Candidate(NamedTuple):
    graph: Graph
    posteriors: Floats
    """P(S ≤ n) under the belief that each state stands for."""


def candidate(
    chain: FloatChain,
    phase: Indices,
    beliefs: Floats,
    successors: Indices,
    decisions: Iterable[tuple[int, int, Mask]],
) -> Candidate:
    """Keep the states that a rule can reach, and put those of a phase in order of posterior.

    The chain must be rounded up, so that it knows which symbols cannot occur. `decisions` has
    rising times, each with its phase and the states of it that stop from then on.
    """
    switching, count = switches(phase, decisions), len(phase)
    always_stops = np.zeros(count, bool)
    for time, states in sorted(switching.items()):
        always_stops[states] = time == 0
    is_used = (chain.matrices.max(axis=(2, 3)) > 0)[phase] & ~always_stops[:, None]
    successors = np.where(is_used, successors, IMPOSSIBLE)

    sources, symbols = np.nonzero(successors != IMPOSSIBLE)
    moves = csr_array(
        (np.ones(len(sources)), (sources, successors[sources, symbols])), (count,) * 2
    )
    kept = breadth_first_order(moves, 0, return_predecessors=False)
    posteriors = np.minimum(np.einsum("vi,vi->v", beliefs, chain.c[phase]), 1.0)
    kept = kept[np.lexsort([posteriors[kept], kept != 0, phase[kept]])]
    number = np.full(count + 1, IMPOSSIBLE)  # The last entry keeps IMPOSSIBLE as it is.
    number[kept] = np.arange(len(kept))
    renumbered = {time: number[states] for time, states in switching.items()}
    switching = {time: each[each > 0] for time, each in renumbered.items() if each.max() > 0}
    return Candidate(Graph(phase[kept], number[successors[kept]], switching), posteriors[kept])


def proving_work(rule: Graph, chain: FloatChain) -> float:
    """Estimate the operations that the proof takes for a rule, apart from any linear solves."""
    moves = int(chain.moves.symbol[0].size) + 4 * chain.width
    states = np.bincount(rule.phase, minlength=len(chain.c)).tolist()
    work = 30.0 * moves * len(rule.phase) + 1.5e5
    for first, last, phase, _ in [] if chain.is_endless else chain.stretches:
        work += min(last - first + 1, _SETTLING) * (1.5 * moves * states[phase] + 3e4)
    return work


def by_rounding(mesh: Mesh, solution: Solution, chain: FloatChain) -> Candidate:
    """Return the rule that moves to the heaviest corner, and stops where the relaxation does.

    With two or three lumps it is nearly the best. With many, it loses a slow drift and sticks.
    """
    heaviest = np.take_along_axis(mesh.bases, mesh.weights.argmax(axis=2)[:, :, None], axis=2)
    return candidate(chain, mesh.phase, mesh.corners, heaviest[:, :, 0], solution.decisions)


def hasty(chain: FloatChain) -> Candidate:
    """Return the rule with no delay, which stops as soon as S may have happened."""
    phase, successors, lumps, _ = supports(chain, until_possible=True)
    decisions = ((k, k, lumps[phase == k] @ rates > 0) for k, rates in enumerate(chain.c))
    return candidate(chain, phase, lumps / lumps.sum(axis=1, keepdims=True), successors, decisions)


def at_a_fixed_time(chain: FloatChain, alpha: float, latest: int) -> Candidate | None:
    """Return the rule that waits until P(S > n) is below α, unless that is after the latest time.

    It has a state for each time, and is for a problem with no deadline.
    """
    moves, beliefs, phase = chain.matrices.sum(axis=1), [np.eye(1, chain.width)[0]], [0]
    while len(beliefs) == 1 or beliefs[-1] @ chain.a[phase[-1]] >= alpha * (1 - 1e-6):
        if len(beliefs) > latest:
            return None
        beliefs.append(moves[phase[-1]] @ beliefs[-1])
        phase.append(chain.phases.after(phase[-1]))
    times = np.argsort(phase, kind="stable")
    phases, following = np.array(phase)[times], np.argsort(times).take(times + 1, mode="clip")
    successors = np.repeat(following[:, None], chain.symbols, axis=1)
    decisions = [(0, phase[-1], times[phases == phase[-1]] == len(times) - 1)]
    return candidate(chain, phases, np.array(beliefs)[times], successors, decisions)
