import pytest

from exacttst import InputError, load, optimal_rule, solve


def test_the_detector_stops_exactly_at_the_leaves():
    curve = solve(load("monitoring"))
    rule, tree = curve.rule(step=7), curve.tree(7)
    for history in (y for y in tree if y and tree.nodes[y]["probability"]):
        detector = rule.detector()
        assert [detector.observe(y) for y in history][-1] == (tree.out_degree(history) == 0)
        assert detector.time == len(history)


def test_a_refused_observation_leaves_the_detector_as_it_was():
    detector = solve(load("erasure-feedback")).rule(step=0).detector()
    detector.observe(1)
    with pytest.raises(InputError, match="'0' at time 2 has probability 0 after 1"):
        detector.observe(0)
    with pytest.raises(InputError, match="not an output symbol"):
        detector.observe("x")
    assert [detector.observe("?") for _ in range(3)] == [False] * 3
    with pytest.raises(InputError, match="at time 5 has probability 0"):
        detector.observe(0)
    assert detector.observe(1)
    with pytest.raises(InputError, match="already stopped"):
        detector.observe(1)


def test_the_seed_fixes_the_coin():
    rule = optimal_rule(load("first-symbol"), "1/40")
    tosses = [[rule.detector(seed=seed).observe(1) for seed in range(20)] for _ in range(2)]
    assert tosses[0] == tosses[1]
    assert set(tosses[0]) == {False, True}
