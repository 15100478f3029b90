"""`verify` lets the engine propose, and must not believe it."""

import warnings
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import expected_steps, models

from exacttst import complete_tree, load, prune, solve, verify
from exacttst.engine import blocks, lazy, thresholds
from exacttst.engine.beliefs import curve_budget, fold
from exacttst.model.problem import build_chain
from exacttst.oracle.verify.certificate import certified_steps
from exacttst.oracle.verify.lagrangian import steps_by_induction


def graph_and_proposal(problem):
    graph = fold(build_chain(problem), curve_budget())
    proposal = thresholds.prune(graph)
    list(proposal.cuts)
    return graph, list(proposal.leaves_at)


@settings(max_examples=60)
@given(models())
def test_the_certificate_and_the_induction_give_the_steps_of_the_papers_loop(problem):
    graph, leaves_at = graph_and_proposal(problem)
    expected = list(prune(complete_tree(problem)).steps)
    assert certified_steps(graph, leaves_at) == expected
    assert steps_by_induction(graph) == expected


@settings(max_examples=200)
@given(models(max_horizon=5), st.randoms(use_true_random=False))
def test_no_proposal_can_certify_wrong_steps(problem, rng):
    graph, leaves_at = graph_and_proposal(problem)
    true = steps_by_induction(graph)
    numbers = [*range(len(true) + 1), leaves_at[0]]
    for _ in range(10):
        one, other = rng.choice(numbers), rng.choice(numbers)
        moved = [*leaves_at]
        moved[rng.randrange(len(moved))] = one
        for proposal in (
            moved,
            [other if m == one else m for m in leaves_at],
            [{one: other, other: one}.get(m, m) for m in leaves_at],
        ):
            assert certified_steps(graph, proposal) in (None, true)


def with_last_c_doubled(graph):
    last = max(state for state, c in enumerate(graph.c) if c)
    return replace(graph, c=[2 * c if state == last else c for state, c in enumerate(graph.c)])


def with_a_symbol_weighed_double(graph):
    return replace(graph, factors=[[2 * each for each in graph.factors[0]], *graph.factors[1:]])


def with_h_rounded(graph):
    drop = max(graph.h).bit_length() - 8
    return replace(graph, h=[h >> drop << drop for h in graph.h])


def renumbering(change):
    """A fault in the engine's order of steps, which `solve` hands out as well."""

    def fault(engine, graph):
        found = engine(graph)
        cuts = list(found.cuts)
        order = change(list(range(1, len(cuts) + 1)))
        new = {m: place for place, m in enumerate(order, 1)}
        leaves_at = [new.get(m, found.leaves_at[0]) for m in found.leaves_at]
        return found._replace(cuts=iter([cuts[m - 1] for m in order]), leaves_at=leaves_at)

    return fault


ENGINE_FAULTS = {
    "a wrong c": lambda engine, graph: engine(with_last_c_doubled(graph)),
    "a wrong weight": lambda engine, graph: engine(with_a_symbol_weighed_double(graph)),
    "rounding": lambda engine, graph: engine(with_h_rounded(graph)),
    "steps out of order": renumbering(lambda order: [order[1], order[0], *order[2:]]),
    "a step lost": renumbering(lambda order: order[1:]),
    "an early end": renumbering(lambda order: order[:-1]),
}


@pytest.mark.parametrize("name", ["first-one", "change-point"])
@pytest.mark.parametrize("fault", ENGINE_FAULTS.values(), ids=ENGINE_FAULTS)
def test_a_fault_in_the_engine_is_caught_and_fails_no_right_claim(monkeypatch, fault, name):
    for module in (lazy, blocks):
        monkeypatch.setattr(module, "prune", lambda graph, real=module.prune: fault(real, graph))
    problem = load(name)
    with warnings.catch_warnings(action="ignore"):
        assert not verify(problem, solve(problem))
        assert verify(problem, expected_steps(name))


def test_a_proposal_that_fails_its_check_is_reported_as_a_bug(monkeypatch):
    real = thresholds.prune
    monkeypatch.setattr(
        thresholds, "prune", lambda graph: ENGINE_FAULTS["a step lost"](real, graph)
    )
    with pytest.warns(UserWarning, match="a bug in exacttst"):
        assert verify(load("first-symbol"), [27, "1/3"])
