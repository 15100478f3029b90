import json
from contextlib import suppress
from pathlib import Path

import long
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from reference import DATA, models

from exacttst import (
    ExactTSTError,
    InputError,
    Problem,
    bounds,
    describe,
    evaluate,
    load,
    load_rule,
    optimal_rule,
    save_rule,
    solve,
)
from exacttst.display import decimal


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("rules") / "rule.json"


@given(models())
def test_a_saved_rule_loads_unchanged(path, problem):
    steps = solve(problem).steps
    rule = optimal_rule(problem, (2 * steps[0].alpha + steps[-1].alpha) / 3)
    save_rule(rule, path)
    assert load_rule(path) == rule


def test_a_rule_runs_without_its_model(path):
    source = {"pmf": {0: 0.5, 1: 0.5}}
    problem = Problem(horizon=3, source=source, stop={"cdf": lambda xs: int("1" in xs)})
    save_rule(optimal_rule(problem, 0), path)
    detector = load_rule(path).detector()
    assert [detector.observe(y) for y in "01"] == [False, True]
    with pytest.raises(InputError, match="without its model"):
        describe(load_rule(path))


def test_detect_answers_each_observation(cli):
    cli("rule erasure-feedback --lambda inf --format json -o rule.json")
    assert cli("detect rule.json", stdin="0\n\n?, 1\n1\n") == (0, "1 wait\n2 wait\n3 stop\n", "")
    assert cli("detect rule.json", stdin="0") == (0, "1 wait\n", "")
    assert cli("detect rule.json", stdin="7").refused("'7' is not an output symbol")
    Path("other.json").write_text("{}")
    assert cli("detect other.json").refused("other.json", "not a rule file")


STORED = DATA / "format-1" / "rule.json"


def test_a_rule_of_format_1_opens():
    rule = load_rule(STORED)
    assert rule.problem == load("first-symbol")
    assert [str(value) for value in evaluate(rule.problem, rule)] == ["1/100", "123/100"]


JUNK = st.sampled_from([None, True, 0, 1, 3, 99, -1, "stop", "x", "1/2", [], {}, [{}]])


def damaged(stored, data, junk):
    table = document = json.loads(stored.read_text())
    while True:
        key = data.draw(
            st.sampled_from(list(table) if isinstance(table, dict) else range(len(table)))
        )
        if (
            not isinstance(table[key], dict | list)
            or not table[key]
            or not data.draw(st.integers(0, 5))
        ):
            break
        table = table[key]
    table[key] = junk
    return json.dumps(document)


@settings(max_examples=500)
@given(st.data(), JUNK)
@pytest.mark.filterwarnings("ignore:.*misspelt")
def test_any_damage_gives_a_rule_that_stops_or_our_error(path, data, junk):
    path.write_text(damaged(STORED, data, junk))
    try:
        rule = load_rule(path)
    except ExactTSTError:
        return
    assert all(rule.stop_probability([y] * rule.horizon) == 1 for y in rule.symbols)


@settings(max_examples=25)
@given(models())
@example(long.normal(horizon=9))
@example(long.fault({"poisson": {"good": 1, "bad": 2}, "lag": 1}))
def test_a_saved_rule_from_bounds_loads_unchanged(path, problem):
    rule = bounds(problem, lam=7, gap="1/10").rule
    save_rule(rule, path)
    assert load_rule(path) == rule


def test_a_rule_on_measurements_runs_without_its_model(path):
    model = long.normal(bad=(9, 1), horizon=3).to_dict() | {"stop": {"cdf": lambda x: "bad" in x}}
    save_rule(bounds(Problem(**model), lam=2).rule, path)
    detector = load_rule(path).detector()
    assert [detector.observe(y) for y in (0.1, 9.2)] == [False, True]


def test_a_table_is_read_from_toml_or_json_with_or_without_its_name(tmp_path):
    texts = {
        "a.toml": '[stop]\nhit = ["defect"]\ntimes = 2\nwithin = 5',
        "b.rule": 'hit = ["defect"]\ntimes = 2\nwithin = 5',
        "c.json": json.dumps({"stop": long.TWO_OF_FIVE}),
        "d.txt": json.dumps(long.TWO_OF_FIVE),
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
        assert decimal(evaluate(long.line(), load_rule(tmp_path / name)).alpha) == "0.118299"


RELEASED = DATA / "release-0.2"


def test_the_rules_of_release_0_2_open():
    rule = load_rule(RELEASED / "bounded-rule.json")
    alpha, delay = evaluate(long.line(), rule)
    assert rule.problem == long.line()
    assert alpha <= rule.alpha <= 0.05
    assert 33.173339 < delay <= rule.delay < 37
    detector = load_rule(RELEASED / "bounded-rule-normal.json").detector(seed=0)
    assert not any(detector.observe(-0.5) for _ in range(50))
    assert any(detector.observe(3.0) for _ in range(9))
    assert decimal(evaluate(long.line(), load_rule(RELEASED / "cusum.toml")).alpha) == "0.076067"


@settings(max_examples=300)
@given(st.data(), st.sampled_from(["bounded-rule.json", "bounded-rule-normal.json"]), JUNK)
@pytest.mark.filterwarnings("ignore:.*misspelt", "ignore:.*(cannot be checked|does not hold)")
def test_any_damage_to_a_rule_from_bounds_gives_one_that_runs_or_our_error(path, data, name, junk):
    path.write_text(damaged(RELEASED / name, data, junk))
    with suppress(ExactTSTError):
        rule = load_rule(path)
        assert describe(rule).startswith("α ≤")
        for y in rule.symbols or (-9, 0.3, 9):
            detector = rule.detector(seed=0)
            any(detector.observe(y) for _ in range(30))
