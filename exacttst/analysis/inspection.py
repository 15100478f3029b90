"""Everything that the paper asks about a problem, short of solving it."""

from dataclasses import dataclass
from itertools import pairwise

from gmpy2 import mpq

from exacttst.analysis import conditions
from exacttst.analysis.bound import LowerBound, bound_of
from exacttst.analysis.conditions import Check
from exacttst.analysis.lookahead import is_lookahead_optimal
from exacttst.engine.beliefs import ROOT, curve_budget, fold
from exacttst.engine.growth import memory_budget
from exacttst.model.chain import Chain
from exacttst.model.problem import Problem, build_chain, title

CONDITIONS = ("iid", "permutation_invariant", "change_point", "monotone", "lookahead_optimal")


@dataclass(frozen=True, repr=False)
class Inspection:
    """What `inspect` has found out about a `problem`.

    Five attributes are checks. Each is true or false, and has a `counterexample` and a `reason` if
    it is false.

    - `iid`: the pairs (Xₙ, Yₙ) are independent and have one law.
    - `permutation_invariant`: P(S ≤ n | xⁿ) ignores the order of xⁿ.
    - `change_point`: given S > n, the observations say nothing about S (`eq:cpdiff`).
    - `monotone`: P(S = n | Yⁿ⁻¹) ≥ P(S = n + 1 | Yⁿ) for n ≥ 2 (`eq:monotone`).
    - `lookahead_optimal`: the rule of `lookahead_rule` is optimal for every λ.

    `bound` is what `lower_bound` gives. `law` is P(S = n) for n = 1 … κ, and sums to less than 1 if
    S can come later. `histories` counts the histories of positive probability that are shorter than
    κ, and `states` counts the belief states into which they merge.
    """

    problem: Problem
    iid: Check
    permutation_invariant: Check
    change_point: Check
    monotone: Check
    lookahead_optimal: Check
    bound: LowerBound
    law: tuple[mpq, ...]
    states: int
    histories: int

    def __repr__(self) -> str:
        verdicts = ", ".join(f"{name}={bool(getattr(self, name))}" for name in CONDITIONS)
        return f"<Inspection of {title(self.problem)}: {verdicts}>"


def inspect(problem: Problem) -> Inspection:
    """Decide the paper's conditions for a problem, and find its lower bound and the law of S.

    The result is an `Inspection`. Each condition is decided exactly, up to the horizon.

    >>> found = inspect(load("first-one", horizon=3))
    >>> bool(found.iid), bool(found.monotone)
    (True, False)
    >>> print(*found.law)
    1/5 4/25 16/25
    """
    chain = build_chain(problem)
    graph = fold(chain, curve_budget(), mass=True)
    if chain.timeout:
        monotone = conditions.is_monotone(graph)
    else:  # The condition at n = κ looks at P(S = κ + 1), which the time-out would make 0.
        longer = Chain(chain.process, chain.stop, chain.horizon + 1, timeout=False)
        budget = memory_budget(numbers_per_state=3, bytes_per_state=300)
        monotone = conditions.is_monotone(fold(longer, budget, mass=True))

    histories = [0] * len(graph)
    histories[ROOT] = 1
    for state, edges in enumerate(graph.children):
        for child, _ in edges:
            histories[child] += histories[state]
    return Inspection(
        problem,
        iid=conditions.is_iid(chain),
        permutation_invariant=conditions.is_permutation_invariant(problem),
        change_point=conditions.is_change_point(graph),
        monotone=monotone,
        lookahead_optimal=is_lookahead_optimal(graph),
        bound=bound_of(chain, graph),
        law=tuple(after - before for before, after in pairwise(chain.distribution())),
        states=len(graph),
        histories=sum(histories),
    )
