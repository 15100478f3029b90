"""The measure of the default `fuzz`: it passes two honest solvers, and fails each with a bug."""

import io
from contextlib import redirect_stdout
from functools import cache
from unittest.mock import patch

import pytest
from reference import ROOT

from exacttst.cli.suites import fuzz
from exacttst.oracle.fuzz.fuzzing import Examiner, first_failure
from exacttst.oracle.fuzz.generation import Family
from exacttst.oracle.fuzz.questions import question

STEP_BUGS = {
    "delay off by one": (
        'tables["b"]\n',
        '[b + 0.5**n for b, n in zip(tables["b"], tables["depth"])]\n',
    ),
    "min for max": ("max(g.values(), default=0.0)", "min(filter(None, g.values()), default=0.0)"),
    "loose tie test": ("g[y] == lam", "g[y] >= lam * (1 - 1e-6)"),
    "absolute zero test": ("alpha_gained > 1e-14 * a", "alpha_gained > 1e-15"),
    "no infinite step": ("math.inf if delay_saved > 0 else 0.0", "0.0"),
    "float32": ('tables["a"],', '__import__("array").array("f", tables["a"]),'),
    "cut-off depth": ("set(parent[1:])", '{y for y in parent[1:] if tables["depth"][y] < 10}'),
    "ends at a small lambda": ("while lam > 0:", "while lam > 1e-3:"),
    "prunes a neighbour too": (
        "g[y] == lam or parent[y] not in inner",
        "g[y] == lam or parent[y] not in inner or (y > 1 and g.get(y - 1) == lam)",
    ),
    "g upside down": ("delay_saved / alpha_gained", "alpha_gained / (delay_saved or math.inf)"),
}
COST_BUGS = {
    "ignores the lag": ('tables["lag"]', "0"),
    "lag of at most one": ('tables["lag"]', 'min(tables["lag"], 1)'),
    "no forecast under a lag": ("min(n, lag)", "0"),
    "always a time-out": ('if tables["timeout"]', "if True"),
    "never a time-out": ('if tables["timeout"]', "if False"),
    "myopic stopping": (
        "np.minimum(stop, wait)",
        "np.where(stop <= chance(n, stopped) + (lam * chance(n + 1, 1 - stopped)"
        " * (n + 1 < horizon or not tables['timeout'])).reshape(len(stop), -1).sum(1), stop, wait)",
    ),
    "cut-off depth": ("np.minimum(stop, wait)", "np.minimum(stop, wait) if n < 10 else stop"),
    "float32": ('np.array(tables["transition"])', 'np.array(tables["transition"], np.float32)'),
    "loose tie test": ("np.minimum(stop, wait)", "np.where(stop < wait * (1 + 1e-6), stop, wait)"),
    "absolute tie test": ("np.minimum(stop, wait)", "np.where(stop < wait + 1e-12, stop, wait)"),
    "drops rare histories": ("append(after if", "append(after * (after > 1e-12) if"),
    "never stops at time 1": (
        "np.minimum(stop, wait)",
        "np.minimum(stop, wait) if n > 1 else wait",
    ),
    "a cap on lambda": ('["tables"], lam)', '["tables"], min(lam, 1e9))'),
}
SOLVERS = {"float_pruning": STEP_BUGS, "float_induction": COST_BUGS}


@cache
def default_suite():
    defaults = {each.name: each.default for each in fuzz.params}
    family = Family()
    return [*map(family.replay, family.sample(defaults["count"], defaults["seed"]))]


remembered_question = cache(question)


def examine(script, right="", wrong=""):
    """As `fuzz` does, but the script runs in this process."""
    source = (ROOT / "scripts" / f"{script}.py").read_text(encoding="utf-8")
    assert right in source
    code = compile(source.replace(right, wrong), script, "exec")

    def program(text):
        with patch("sys.stdin", io.StringIO(text)), redirect_stdout(io.StringIO()) as out:
            exec(code, {"__name__": "__main__"})
        return out.getvalue().encode()

    with patch("exacttst.oracle.fuzz.fuzzing.question", remembered_question):
        return first_failure(Examiner(program, points=script == "float_induction"), default_suite())


@pytest.mark.parametrize("script", SOLVERS)
def test_an_honest_solver_passes(script):
    assert examine(script) is None


@pytest.mark.parametrize(("script", "bug"), [(s, bug) for s in SOLVERS for bug in SOLVERS[s]])
def test_a_planted_bug_is_caught(script, bug):
    failure = examine(script, *SOLVERS[script][bug])
    assert failure
    assert failure.kind == "different curve"
