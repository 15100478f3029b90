"""The tools that people would use instead, for the benchmark.

Each function does its preparation and returns the call to time, and a check of that call's result
against our curve.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gmpy2 import mpq

import exacttst
from exacttst import Curve, Problem
from exacttst.engine.beliefs import BeliefGraph, curve_budget, fold
from exacttst.model.problem import build_chain

Prepared = tuple[Callable[[], Any], Callable[[Any, Curve], bool]]


def paper_loop(problem: Problem) -> Prepared:
    tree = exacttst.complete_tree(problem)
    return lambda: exacttst.prune(tree), lambda result, curve: result.steps == curve.steps


def write_out(problem: Problem) -> Prepared:
    """Build each fraction of the answer from its numerator and denominator, and make it text."""

    def fractions(curve: Curve) -> list[mpq]:
        return [x for step in curve.steps for x in step[1:] if isinstance(x, mpq)]

    pairs = [(x.numerator, x.denominator) for x in fractions(exacttst.solve(problem))]
    return (
        lambda: [str(mpq(top, bottom)) for top, bottom in pairs],
        lambda texts, curve: [mpq(text) for text in texts] == fractions(curve),
    )


def highs(problem: Problem) -> Prepared:
    """One point, α = 1/20: x(y) is the probability of still waiting after the history y."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    tree, alpha = exacttst.complete_tree(problem), mpq(1, 20)
    column = {y: k for k, y in enumerate(y for y in tree if tree.out_degree(y))}

    def change(y: tuple[str, ...], key: str) -> float:
        return float(sum(tree.nodes[z][key] for z in tree[y]) - tree.nodes[y][key])

    entries = [(0, k, change(y, "a")) for y, k in column.items()]
    for y, k in column.items():
        entries += [(k, k, 1.0), (k, column[y[:-1]], -1.0)] if y else []
    rows, columns, values = zip(*entries)
    program = {
        "c": [change(y, "b") for y in column],
        "A_ub": coo_array((values, (rows, columns))).tocsc(),
        "b_ub": [float(alpha - 1)] + [0.0] * (len(column) - 1),
        "bounds": [(1, 1)] + [(0, 1)] * (len(column) - 1),
    }
    return (
        lambda: linprog(**program, method="highs"),
        lambda result, curve: abs(result.fun - float(curve.delay(alpha))) < 1e-4,
    )


def storm(problem: Problem) -> Prepared:
    """The exact Pareto curve of the MDP on our merged beliefs."""
    import stormpy

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "beliefs.drn")
        path.write_text(_mdp(fold(build_chain(problem), curve_budget(), mass=True)))
        model = stormpy.build_model_from_drn[stormpy.Rational](str(path))
    query = stormpy.parse_property('multi(R{"alarm"}min=? [F "end"], R{"delay"}min=? [F "end"])')
    environment = stormpy.environments.exact()
    # The default precision drops corners, and 0 does not finish.
    environment.modelchecker().multi().precision = stormpy.Rational(f"1/{10**200}")

    def agrees(result: Any, curve: Curve) -> bool:
        vertices = result.get_under_approximation().vertices
        return sorted(tuple(mpq(str(x)) for x in each) for each in vertices) == [*curve.corners]

    return lambda: stormpy.model_checking(model, query, environment=environment), agrees


def _mdp(graph: BeliefGraph) -> str:
    end, lines = len(graph), []
    for state, (c, h, mass) in enumerate(zip(graph.c, graph.h, graph.mass)):
        lines.append(f"state {state} [0, 0]{' init' * (state == 0)}")
        if state:
            lines += [f"\taction stop [{mpq(mass - c, mass)}, 0]", f"\t\t{end} : 1"]
        edges = sorted(graph.children[state])
        lines.append(f"\taction wait [{0 if edges else mpq(mass - c - h, mass)}, {mpq(c, mass)}]")
        moves = [f"\t\t{to} : {mpq(factor * graph.mass[to], mass)}" for to, factor in edges]
        lines += moves or [f"\t\t{end} : 1"]
    header = "@type: MDP\n@parameters\n\n@reward_models\nalarm delay\n"
    sizes = f"@nr_states\n{end + 1}\n@nr_choices\n{2 * end}\n@model"
    return "\n".join(
        [
            header + sizes,
            *lines,
            f"state {end} [0, 0] end",
            "\taction stay [0, 0]",
            f"\t\t{end} : 1\n",
        ]
    )
