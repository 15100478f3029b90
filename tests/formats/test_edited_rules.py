"""The α and the delay in a rule's file are shown as exact or proven only once they are checked."""

import json
from fractions import Fraction as F
from pathlib import Path

import long
import pytest
import reference

from exacttst import (
    Problem,
    bounds,
    change_point,
    describe,
    evaluate,
    load,
    load_rule,
    optimal_rule,
    plot,
    save_rule,
)


def line(horizon):
    before, after = ({"pmf": {"ok": 1 - p, "defect": p}} for p in (F(1, 5), F(4, 5)))
    return change_point(horizon=horizon, hazard="1/10", before=before, after=after)


def flattered(data):
    for table in (data, *data["mixture"]):
        table.update({key: str(F(table[key]) / 10) for key in ("alpha", "delay")})


def with_a_noisier_model(data):
    data["model"]["change"]["before"]["pmf"] = {"ok": "3/5", "defect": "2/5"}


def with_other_weights(data):
    for part in data["mixture"]:
        part.update(weight="1/2", alpha=data["alpha"], delay=data["delay"])


def edited(rule, edit, path):
    save_rule(rule, path)
    data = json.loads(Path(path).read_text())
    edit(data)
    Path(path).write_text(json.dumps(data))
    return load_rule(path)


EDITS = [flattered, with_a_noisier_model, with_other_weights]


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize(
    "show",
    [repr, describe, lambda rule: rule._repr_html_(), lambda rule: rule.cost(3), plot.regions],
)
def test_an_edited_exact_rule_shows_its_true_values(tmp_path, edit, show):
    honest = optimal_rule(line(4), "1/20")
    rule = edited(honest, edit, tmp_path / "rule.json")
    assert rule.detector(seed=0).observe("ok") is False  # Running it needs no check.
    with pytest.warns(UserWarning, match="does not hold"):
        show(rule)
    assert (rule.alpha, rule.delay) == reference.performance(rule.problem, rule.stop_probability)


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("horizon", [30, "inf"])
def test_an_edited_rule_from_bounds_promises_only_what_it_keeps(tmp_path, edit, horizon):
    honest = bounds(line(horizon), "1/20", gap="1/20").rule
    rule = edited(honest, edit, tmp_path / "rule.json")
    with pytest.warns(UserWarning, match="does not hold"):
        describe(rule)
    alpha, delay = evaluate(rule.problem, rule)
    assert (alpha <= rule.alpha, delay <= rule.delay) == (True, True)


def test_simulate_calls_proven_only_what_it_has_proven(cli):
    problem = long.normal(rate="1/10")
    Path("normal.json").write_text(json.dumps(problem.to_dict()))
    honest = bounds(problem, "1/20", gap="1/10").rule
    edited(honest, flattered, "rule.json")
    run = cli("simulate normal.json --rule rule.json --runs 2000 --gap 0.3")
    assert ("proven at most" in run.out, "does not hold" in run.err) == (True, True)
    for row in (line.split() for line in run.out.splitlines()[4:6]):
        assert float(row[2]) < float(row[-1])  # The promise lies above the interval's low end.
        assert float(row[-1]) == pytest.approx(float(getattr(honest, row[0])), rel=1e-4)


@pytest.mark.parametrize(
    "problem",
    [
        long.line(),
        long.line("inf"),
        long.normal(horizon=20),
        long.poisson(),
        load("erasure-feedback", horizon="inf"),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("alpha", ["5%", "99.5%"])
def test_an_honest_file_keeps_its_values(tmp_path, problem, alpha):
    honest = bounds(problem, alpha, gap="1/10").rule
    assert edited(honest, dict, tmp_path / "rule.json").mixture == honest.mixture


def test_values_that_cannot_be_checked_are_called_the_files(tmp_path):
    problem = Problem(horizon=3, source={"pmf": [0.5, 0.5]}, stop={"cdf": lambda xs: "1" in xs})
    rule = edited(optimal_rule(problem, 0), dict, tmp_path / "rule.json")
    with pytest.warns(UserWarning, match="cannot be checked"):
        assert "as its file states" in repr(rule)
