"""Results are values: they pass to a worker and back, and making them changes nothing else."""

import copy
import gc
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import flint
import long
import pytest
from reference import DATA, ROOT

import exacttst
from exacttst import ExactTSTError, bounds, limits, load, load_rule, solve
from exacttst.resources import Override

SMALL = load("change-point", horizon=3)
ENDLESS = load("change-point", horizon="inf")
PAIR = load("first-one", horizon=2)
RELEASED = DATA / "release-0.2"

RULES = {
    "exact": lambda: exacttst.optimal_rule(load("change-point"), "1/20"),
    "from bounds": lambda: bounds(ENDLESS, "1/20", gap="1/10").rule,
    "loaded exact": lambda: load_rule(DATA / "format-1" / "rule.json"),
    "loaded from bounds": lambda: load_rule(RELEASED / "bounded-rule.json"),
    "loaded on measurements": lambda: load_rule(RELEASED / "bounded-rule-normal.json"),
    "table": lambda: load_rule(RELEASED / "cusum.toml"),
}
RESULTS = RULES | {
    "problem": lambda: SMALL,
    "curve": lambda: solve(SMALL),
    "pruned": lambda: solve(SMALL).pruned(1),
    "bounds": lambda: bounds(ENDLESS, "1/20", gap="1/10"),
    "bounds on a cost": lambda: bounds(long.poisson(), lam=9, gap="1/10"),
    "band": lambda: bounds(SMALL, gap="1/10"),
    "interval": lambda: bounds(SMALL, gap="1/10").delay("1/10"),
    "performance": lambda: exacttst.evaluate(SMALL, lambda history: "fail" in history),
    "bounded performance": lambda: exacttst.evaluate(long.line(100_000), long.CUSUM),
    "description": lambda: exacttst.describe(RULES["exact"]()),
    "simulation": lambda: exacttst.simulate(SMALL, {"hit": ["fail"]}, runs=20),
    "inspection": lambda: exacttst.inspect(SMALL),
    "lower bound": lambda: exacttst.lower_bound(SMALL),
    "verification": lambda: exacttst.verify(SMALL, [(1, 0, 0)]),
    "comparison": lambda: exacttst.compare(SMALL, [(1.5, 0.1, 0.2)]),
    "comparison with nan": lambda: exacttst.compare(SMALL, [(float("nan"), 0.1, 0.2)]),
    "pruning": lambda: exacttst.prune(exacttst.complete_tree(SMALL)),
    "weighted tree": lambda: exacttst.WeightedTree(exacttst.complete_tree(SMALL)),
    "regions": lambda: exacttst.solve_parametric(SMALL, "p"),
    "region": lambda: exacttst.solve_parametric(SMALL, "p").regions[0],
    "special point": lambda: exacttst.solve_parametric(SMALL, "p").points[0],
    "end": lambda: exacttst.solve_parametric(SMALL, "p").points[0].value,
    "piecewise": lambda: exacttst.solve_parametric(SMALL, "p").lam(1),
    "local formulas": lambda: exacttst.solve_parametric(PAIR, ["q", "p"]),
    "map": lambda: exacttst.parameter_map(PAIR, ["q", "p"]),
    "conjecture": lambda: exacttst.formula_in_horizon(load("first-symbol"), "lambda1", ["p"]),
}
COPIERS = [lambda value: pickle.loads(pickle.dumps(value)), copy.deepcopy, copy.copy]


def use(value):
    """Fill whatever the value keeps for later."""
    for name in dir(value):
        if not name.startswith("_") and type(value).__module__.startswith("exacttst"):
            getattr(value, name)
    for name in ("__repr__", "_repr_html_", "detector"):
        getattr(value, name, str)()


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_equals_its_copies_before_and_after_use(name):
    value = RESULTS[name]()
    fresh = [copier(value) for copier in COPIERS]
    use(value)
    for twin in [*fresh, *(copier(value) for copier in COPIERS)]:
        assert twin == value
        assert twin != name
        assert repr(twin) == repr(value)


@pytest.mark.parametrize("copier", COPIERS)
def test_bounds_take_their_rule_along(copier):
    found = bounds(ENDLESS, "1/20", gap="1/10")
    assert copier(copier(found)).rule == found.rule


def rest_of_run(detector, stream):
    return [detector.observe(y) for y in stream if not detector.stopped], detector.timed_out


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("name", [*RULES, "table with a coin"])
def test_a_detector_goes_on_where_it_was(tmp_path, copier, name):
    coin = {"start": "a", "next": {"a": {"defect": "b"}}, "probability": {"b": "1/3"}}
    exacttst.save_rule(coin, tmp_path / "coin.json")
    rule = RULES[name]() if name in RULES else load_rule(tmp_path / "coin.json")
    known = [("pass", "fail"), ("ok", "defect"), ("0", "1"), (0.1, 1.5)]
    good, bad = next((pair for pair in known if pair[1] in rule.symbols), known[-1])
    stream = [good, bad, good, *[bad] * 30]
    for seed in range(8):
        detector = rule.detector(seed=seed)
        first, _ = rest_of_run(detector, stream[:2])
        twin = copier(detector)
        assert isinstance(twin, exacttst.Detector)
        rest, timed_out = rest_of_run(twin, stream[2:])
        assert (first + rest, timed_out) == rest_of_run(rule.detector(seed=seed), stream)
        assert (rest, timed_out) == rest_of_run(detector, stream[2:])


@pytest.mark.parametrize(
    "fail",
    [
        lambda: load("no such model"),
        lambda: solve(ENDLESS),
        lambda: solve(long.line()),
        lambda: bounds(ENDLESS, 0),
        lambda: exacttst.solve_parametric(long.line().replace(horizon=3), "p"),
        lambda: exacttst.solve_parametric(load("change-point", horizon=60), "p"),
    ],
)
def test_an_error_passes_to_a_worker_and_back(fail):
    with limits(max_memory=8), pytest.raises(ExactTSTError) as caught:
        fail()
    for twin in (copier(caught.value) for copier in COPIERS):
        assert (type(twin), str(twin)) == (caught.type, str(caught.value))


def test_the_types_of_results_are_exported_without_numpy_or_sympy():
    code = (
        "import sys; from exacttst import Band, BoundedRule, Bounds, Detector, load, solve;"
        "solve(load('first-one')); sys.exit(bool({'numpy', 'sympy', 'flint'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


def state_of_the_process():
    digits = sys.get_int_max_str_digits()
    return [*warnings.filters], warnings.showwarning, gc.isenabled(), digits, flint.ctx.prec


@pytest.mark.filterwarnings("error")
def test_work_in_threads_leaves_the_process_as_it_was(tmp_path):
    jobs = [
        lambda: solve(load("first-one", horizon=30)),
        lambda: bounds(long.poisson(), lam=9, gap="1/10"),
        lambda: exacttst.compare(ENDLESS, {"lambda": 9, "cost": 1}),
        lambda: exacttst.to_latex(exacttst.solve_parametric(SMALL, "p", last_step=1)),
    ]
    expected = [job() for job in jobs]  # This also imports the libraries, which add filters.
    before, interval = state_of_the_process(), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert [*pool.map(lambda job: job(), jobs * 3)] == expected * 3
            with limits(max_work=1):  # No gap is reached, and only the file says so.
                options = {"horizons": range(20, 28), "alpha": "5%", "gap": "1e-9"}
                summary = exacttst.sweep(SMALL, tmp_path / "a.csv", executor=pool, **options)
    finally:
        sys.setswitchinterval(interval)
    assert summary.solved == 8
    assert state_of_the_process() == before


def test_an_override_holds_until_the_last_of_two_overlapping_blocks_ends():
    setting = ["the user's"]
    override = Override(lambda: setting[-1], setting.append, "ours")
    override.__enter__()
    override.__enter__()
    override.__exit__()
    assert setting[-1] == "ours"
    override.__exit__()
    assert setting[-1] == "the user's"


def test_only_the_command_line_touches_the_filters_of_warnings():
    package = ROOT / "exacttst"
    paths = (path for path in package.rglob("*.py") if "catch_warnings" in path.read_text("utf-8"))
    assert [*paths] == [package / "cli" / "__init__.py"]
