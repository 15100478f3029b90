"""Python numbers that are equal name one symbol, in models, histories and observations."""

import functools
import pickle
from collections import Counter, defaultdict
from decimal import Decimal
from fractions import Fraction as F
from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import exacttst
from exacttst import InputError, Problem, change_point, evaluate, load, solve

KINDS = [int, float, bool, F, np.int8, np.float32, np.float64, np.bool_, Decimal]
FIRST_ONE = {"source": {"pmf": {0: 0.8, 1: 0.2}}, "channel": {"bsc": 0.1}}


def detection(before=(0, 1), after=(0, 1)):
    return change_point(
        horizon=3,
        prior=[0.1, 0.2, 0.7],
        before={"pmf": dict(zip(before, [0.8, 0.2]))},
        after={"pmf": dict(zip(after, [0.2, 0.8]))},
    )


@pytest.mark.parametrize("before", [(0, 1), ("0", "1"), (False, True)])
def test_float_keys_are_the_symbols_of_integer_keys(before):
    problem = detection(before, after=(0.0, 1.0))
    assert problem.symbols == ("0", "1")
    assert solve(problem).delay("1/20") == F(193, 700)


@given(st.data())
def test_any_mix_of_number_types_is_the_same_model(data):
    def n(value):
        return data.draw(st.sampled_from(KINDS))(value)

    problem = Problem(
        horizon=3,
        source={
            "initial": {n(0): 0.8, n(1): 0.2},
            "transition": {n(x): {n(0): 0.8, n(1): 0.2} for x in (0, 1)},
        },
        channel={"matrix": {n(0): {n(0): 0.9, n(1): 0.1}, n(1): {n(0): 0.1, n(1): 0.9}}},
        stop={"start": n(0), "next": {n(0): {n(1): n(1)}}, "probability": {n(1): 1}},
    )
    assert len(problem.symbols) == 2
    assert Problem(**problem.to_dict()) == problem
    curve, plain = solve(problem), solve(load("first-one", horizon=3))
    assert curve.steps == plain.steps
    assert evaluate(problem, plain.rule(step=1)) == plain.steps[1][2:]
    assert curve.rule(step=1).stop_probability([n(1)]) == plain.rule(step=1).stop_probability("1")


def test_a_lone_spelling_stays():
    assert detection((0.0, 1.0), (0.0, 1.0)).symbols == ("0.0", "1.0")
    assert detection(("0.0", "1.0"), (0.0, 1.0)).symbols == ("0.0", "1.0")


def test_text_stays_text_but_twins_draw_a_warning():
    with pytest.warns(UserWarning, match="'0' and '0.0' as two symbols"):
        problem = detection(("0", "1"), ("0.0", "1.0"))
    assert problem.symbols == ("0", "1", "0.0", "1.0")
    with pytest.raises(InputError, match=r"could be '1' or '1\.0'"):
        solve(problem).rule(step=0).detector().observe("1.00")


def test_one_row_cannot_name_a_number_twice():
    with pytest.raises(InputError, match="is given twice"):
        detection(before=(0.1, F(1, 10)))


@pytest.mark.parametrize("keys", [(0, 1), (0.0, 1.0)])
@pytest.mark.parametrize("one", [1, 1.0, True, np.True_, np.float32(1), "1", "1.0", "True", "TRUE"])
def test_the_detector_takes_any_spelling(keys, one):
    problem = Problem(horizon=3, source={"pmf": dict(zip(keys, [0.5, 0.5]))}, stop={"hit": [1]})
    detector = solve(problem).rule(0).detector()
    assert [detector.observe(0), detector.observe(one)] == [False, True]


def test_a_tree_takes_any_spelling():
    tree = nx.DiGraph([((), (0.0,)), ((), (True,))])
    assert evaluate(load("first-one"), tree) == (F(4, 5), 0)  # T = 1 is early unless X₁ = 1.


@pytest.mark.parametrize(
    "stop",
    [
        {"cdf": lambda x: 1 in x},
        {"cdf": lambda x: 1 in set(x)},
        {"cdf": lambda x: any(each != 0 for each in x)},
        {"composition": lambda counts: counts.get(1, 0) > 0},
        {"composition": lambda counts: counts[1.0] > 0},
        {"composition": lambda counts: any(n and x == 1 for x, n in counts.items())},
        {"composition": lambda counts: dict(counts)[1] > 0},
    ],
)
def test_a_stopping_function_may_use_numbers(stop):
    assert solve(Problem(horizon=3, stop=stop, **FIRST_ONE)).delay(0) == F(14, 25)


@pytest.mark.parametrize("one", [1, 1.0, True, np.int64(1), F(1), "1"], ids=repr)
@pytest.mark.parametrize(
    "ones",
    [
        lambda h, one: h.count(one),
        lambda h, one: sum(one == y for y in h),
        lambda h, one: sum(y in {one} for y in h),
        lambda h, one: sum({one: 1}.get(y, 0) for y in h),
        lambda h, one: sum({one: 1, type(one)(0): 0}[y] for y in h),
        lambda h, one: sum(h[k : k + 1] in {(one,)} for k in range(len(h))),
        lambda h, one: Counter(h)[one],
        lambda h, one: sum(not (np.array([one]) != y).any() for y in h),
        lambda h, one: sum(map(int, pickle.loads(pickle.dumps(h)))),
    ],
)
def test_a_rule_may_take_symbols_for_numbers_or_for_text(ones, one):
    problem = load("first-one", horizon=4)
    expected = evaluate(problem, lambda h: "".join(h).count("1") >= 2)
    assert expected != evaluate(problem, lambda h: False)

    def rule(history):
        return ones(history, one) >= 2

    cached = functools.cache(rule)
    assert [evaluate(problem, each) for each in (rule, cached, cached)] == [expected] * 3


def test_a_rule_that_looks_up_both_text_and_numbers_is_refused():
    with pytest.raises(InputError, match="both as text and as numbers"):
        evaluate(load("first-one"), lambda h: h[0] == "0" and h[-1] in {1})


def test_the_truth_of_a_zero_draws_a_warning():
    with pytest.warns(UserWarning, match="'0' is text, so it counts as true"):
        evaluate(load("first-one"), any)


def test_a_process_may_use_numbers():
    def sticky(past):
        p = {0: F(1, 4), 1: F(2, 3)}[past[-1][0]] if past else F(1, 2)
        return {(0.0, False): 1 - p, (1.0, True): p}

    process = {"law": sticky, "inputs": [0, 1], "outputs": [0, 1]}
    law = exacttst.inspect(Problem(horizon=3, process=process, stop={"hit": [1], "times": 2})).law
    assert law == (0, F(1, 2) * F(2, 3), F(2, 3))


def test_problems_hash_apart_unless_they_are_equal():
    problems = [load("first-one", values={"q": F(k, 98)}) for k in range(1, 98)]
    assert len(set(map(hash, problems))) == 97
    reordered = Problem(**dict(reversed(problems[0].to_dict().items())))
    assert hash(reordered) == hash(problems[0])


def memo_by_setdefault(key):
    seen = {}
    return lambda history, draw: seen.setdefault(key(history), draw(history))


def memo_by_membership(key):
    seen = {}

    def rule(history, draw):
        if (name := key(history)) not in seen:
            seen[name] = draw(history)
        return seen[name]

    return rule


def memo_by_cache(key):
    draws = []
    cached = functools.cache(lambda name: draws[-1](name))
    return lambda history, draw: draws.append(draw) or cached(key(history))


def test_a_memo_gets_one_key_for_each_history():
    seen = {}
    evaluate(load("first-one", horizon=3), lambda h: seen.setdefault(h, 0))
    assert [*map("".join, seen)] == ["0", "1", "00", "01", "10", "11"]


@pytest.mark.parametrize("memo", [memo_by_setdefault, memo_by_membership, memo_by_cache])
@pytest.mark.parametrize("key", [lambda h: h, tuple, lambda h: (len(h), h[-2:]), lambda h: h[-1]])
def test_a_memoised_rule_is_asked_once_about_each_history_in_each_evaluation(memo, key):
    rule, asked = memo(key), []

    def counted(history):
        asked.append("".join(history))
        return rule(history, lambda history: "1/3")

    for _ in range(2):
        evaluate(load("first-one", horizon=4), counted)
    assert asked == ["".join(h) for n in (1, 2, 3) for h in product("01", repeat=n)] * 2


def test_a_random_rule_is_asked_once_however_many_hidden_states_a_history_has():
    asked = Counter()

    def rule(history):
        asked["".join(history)] += 1
        return {"0": "1/7", "1": "1/3"}[history[-1]]

    evaluate(load("second-one", horizon=9), rule)
    assert (len(asked), set(asked.values())) == (2**9 - 2, {1})


def test_the_memos_of_a_model_get_one_key_for_each_history():
    laws, cdfs = {}, {}
    process = {
        "law": lambda past: laws.setdefault(past, {(0, 0): "1/2", (1, 1): "1/2"}),
        "inputs": [0, 1],
        "outputs": [0, 1],
    }
    solve(Problem(horizon=3, process=process, stop={"cdf": lambda x: cdfs.setdefault(x, 0)}))
    assert (len(laws), len(cdfs)) == (1 + 2 + 4, 2 + 4 + 8)


@pytest.mark.parametrize("memo", [memo_by_setdefault, memo_by_membership, memo_by_cache])
@pytest.mark.parametrize("key", [lambda h: h, tuple])
@pytest.mark.parametrize(
    "ends_in_one",
    [
        lambda h: h[-1] in {1},
        lambda h: {0: False, 1: True}[h[-1]],
        lambda h: h in {(1,), (0, 1)},
        lambda h, table=defaultdict(int, {1: 1}): table[h[-1]],
        lambda h, log=[]: log.append(h) or h in {(1,), (0, 1)},
    ],
)
def test_a_rule_that_keeps_its_histories_may_still_look_up_numbers(memo, key, ends_in_one):
    problem, rule = load("first-one", horizon=3), memo(key)
    expected = evaluate(problem, {"hit": [1]})
    assert evaluate(problem, ends_in_one) == expected
    for _ in range(2):
        assert evaluate(problem, lambda h: rule(h, ends_in_one)) == expected


@pytest.mark.parametrize("ones", [{1}, {1: True}])
def test_a_memo_and_a_lookup_of_numbers_may_share_one_function(ones):
    seen = {}

    def rule(history):
        if history not in seen:
            seen[history] = history[-1] in ones
        return seen[history]

    assert evaluate(load("first-one"), rule) == evaluate(load("first-one"), {"hit": [1]})
