"""The checker accepts saved proofs, and refuses each that has been damaged."""

import copy
import json
import random
import re
from functools import cache
from pathlib import Path

import pytest
from reference import DATA
from theorem_models import SHAPES, exact_value, shaped

from exacttst import Problem, formula_in_horizon, load
from exacttst.parametric.algebra.reading import read_formula
from exacttst.parametric.algebra.recurrence import KAPPA
from exacttst.parametric.horizon.checker.proof import Refused
from exacttst.parametric.horizon.quantities import Quantity
from exacttst.parametric.horizon.theorems import from_record, is_given_by, record_of
from exacttst.parametric.symbolic import field_of

PROVED = {
    "values": (load("second-one"), "lambda1", []),
    "interval": (load("first-one"), "lambda1", ["p"]),
    "two sharp ends": (load("first-one", values={"p": "3/10"}), "lambda1", ["p"]),
    "conditions": (load("erasure-feedback"), "lambda2", ["eps", "p"]),
    "delay": (load("first-one"), "d(0)", ["q"]),
    **{name: (*shaped(name), []) for name in SHAPES},
}
WITH_WEIGHTS = ["values", "interval", "two sharp ends", "conditions", "a period", "no time-out"]


@cache
def saved_text(name):
    return json.dumps(record_of(formula_in_horizon(*PROVED[name]).theorem))


def record(name):
    return json.loads(saved_text(name))


def checked(name, record, problem=None, quantity=None):
    own, own_quantity, vary = PROVED[name]
    problem = problem or own
    return from_record(
        problem, Quantity.named(quantity or own_quantity), field_of(problem, vary), record
    )


def refuses(name, record, words, **others):
    with pytest.raises(Refused, match=words):
        checked(name, record, **others)


def end(fraction):
    top, _, bottom = fraction.partition("/")
    return {"polynomial": f"{bottom or 1}*p - {top}", "interval": [fraction] * 2}


def certificates(record):
    return [each for case in record["proof"]["cases"] for each in case["certificates"]]


@pytest.mark.parametrize("name", PROVED)
def test_a_saved_proof_is_accepted(name):
    problem, quantity, _ = PROVED[name]
    assert checked(name, record(name)).at(8) == exact_value(problem, quantity, 8)


@pytest.mark.parametrize("name", ["monitoring", "change-point"])
def test_a_proof_does_not_depend_on_the_order_of_the_models_keys(cli, name):
    def backwards(part):
        if isinstance(part, dict):
            return {key: backwards(value) for key, value in reversed(part.items())}
        return part

    saved = backwards(cli(f"formula {name} lambda1 --format json").json)
    Path("theorem.json").write_text(json.dumps(saved), encoding="utf-8")
    assert cli("verify theorem.json").out.startswith("Correct. The checker accepts the proof.")


@pytest.mark.parametrize("path", sorted((DATA / "release-0.3").glob("theorem*.json")))
def test_the_proofs_that_were_saved_with_0_3_are_accepted(cli, path):
    assert cli("verify", path).out.startswith("Correct. The checker accepts the proof.")


@pytest.mark.parametrize("name", WITH_WEIGHTS)
@pytest.mark.parametrize("part", ["weight", "form"])
def test_a_changed_weight_or_form_is_refused(name, part):
    rng = random.Random(0)
    for _ in range(8):
        damaged = record(name)
        certificate = certificates(damaged)[-1]
        if part == "weight":
            sums = (each for listed in certificate["weights"] for each in listed)
            entries = [entry for each in sums for listed in each.values() for entry in listed]
        else:
            entries = [x for listed in certificate["forms"] for form in listed for x in form]
        entry = rng.choice(entries)
        entry[-1] = rng.choice(["({}) + 1/1000000", "-({})", "2*({})"]).format(entry[-1])
        refuses(name, damaged, "not the sum|does not end in")


def at_value(saved, value):
    """Put a number for p in a theorem on an interval, so that every sum stays right."""
    text = json.dumps(saved | {"lower": None, "upper": None, "closed": None, "sharp": None})
    fixed = json.loads(re.sub(r"\bp\b", f"({value})", text))
    fixed["proof"]["rivals"] = [None, None]
    for certificate in certificates(fixed):
        certificate["sample"] = []
    return fixed


def test_sums_that_are_right_but_have_a_negative_weight_are_refused():
    def check_at(value):
        problem = load("first-one", values={"p": value})
        fixed = at_value(record("interval"), value)
        return from_record(problem, Quantity.named("lambda1"), field_of(problem, []), fixed)

    assert check_at("1/5").at(4) == 7
    with pytest.raises(Refused, match="a weight is negative"):
        check_at("201/1000")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda c: c["forms"][0].append([[2, 2, "-1"]]), "assumes a form at the root"),
        (lambda c: c["forms"].pop(), "does not fit"),
        (lambda c: c["weights"].pop(), "does not fit"),
        (lambda c: max(c["weights"], key=len).pop(), "leaves out a sum"),
        (lambda c: c.update(unrolled=c["unrolled"] + 1), "does not fit"),
        (lambda c: c.update(forms=[[] for _ in c["forms"]]), "does not end in"),
        (lambda c: c.update(sample=[]), "a sample is wrong"),
        (lambda c: c.update(sample=["9/20"]), "negative in a part"),
        (lambda c: c.update(forms="none"), "cannot be read"),
        (lambda c: c.pop("weights"), "'weights' is missing"),
    ],
)
def test_a_certificate_with_a_part_missing_or_added_is_refused(change, words):
    damaged = record("interval")
    change(certificates(damaged)[0])
    refuses("interval", damaged, words)


@pytest.mark.parametrize("name", PROVED)
def test_an_earlier_start_is_refused(name):
    damaged = record(name)
    damaged["from"] -= 1
    refuses(name, damaged, "another start|does not reach")


@pytest.mark.parametrize("name", ["values", "a period", "delay"])
def test_a_proof_that_leaves_out_a_case_is_refused(name):
    for number in range(len(record(name)["proof"]["cases"])):
        damaged = record(name)
        del damaged["proof"]["cases"][number]
        refuses(name, damaged, "another start|leaves out κ|does not reach")


def test_a_leader_with_no_certificate_or_that_is_no_node_is_refused():
    for change, words in [
        ({"certificates": []}, "negative"),
        ({"leader": {"head": [None], "cycle": [None], "tail": [None]}}, "no node"),
        ({"leader": {"head": ["1"], "cycle": ["1"], "tail": ["1"]}}, "no node"),
        ({"leader": {"head": ["x"], "cycle": ["1"], "tail": [None]}}, "no inner node"),
        ({"leader": {"head": [], "cycle": ["1"], "tail": ["1", None]}}, "too short"),
        ({"leader": {"head": ["1"], "cycle": ["0"], "tail": [None]}}, "not the one"),
    ]:
        damaged = record("interval")
        damaged["proof"]["cases"][0] |= change
        refuses("interval", damaged, words)


LATE = "*".join(f"(kappa - {n})" for n in range(1, 40))


@pytest.mark.parametrize("name", ["values", "interval", "conditions", "delay", "a period"])
@pytest.mark.parametrize(
    "change",
    [
        "{} + 1/10**30",
        f"{{}} + {LATE}",  # It is right at the first 39 horizons.
        "{} + Piecewise((1, Eq(Mod(kappa, 3), 1)), (0, True))",
        "{} + Piecewise((1, Eq(Mod(kappa, 97), 0)), (0, True))",
        "{} + Piecewise((1, kappa > 500), (0, True))",
        "{} + 0**(500 - kappa)",
        "{} + 2**(kappa*kappa)",
        "({})*(kappa**2 - 501*kappa + 500)/((kappa - 1)*(kappa - 500))",
        "({})*(2**(kappa + 1) - 2**501)/(2**kappa - 2**500)/2",  # It is 0/0 at κ = 500.
        "__import__('os')",
    ],
)
def test_a_changed_formula_is_refused(name, change):
    damaged = record(name)
    damaged["formula"] = change.format(damaged["formula"])
    refuses(name, damaged, "value|formula")


def test_a_formula_that_is_right_only_at_the_models_value_is_refused():
    damaged = record("interval")
    damaged["formula"] = "(13/4)**(kappa - 1) - 1"
    refuses("interval", damaged, "not the one")


@pytest.mark.parametrize("side", ["top", "bottom"])
@pytest.mark.parametrize("part", ["coefficients", "first_terms"])
def test_a_changed_recurrence_is_refused(side, part):
    for position in (0, -1):
        damaged = record("a quotient of recurrences")
        damaged["recurrences"][side][part][position] += " + 1/1000"
        refuses("a quotient of recurrences", damaged, "not the one")


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("interval", {"upper": end("2001/10000")}, "negative in a part"),
        ("interval", {"upper": end("3/5")}, "not within the range"),
        ("interval", {"upper": end("1/6")}, "not shown to be sharp"),
        ("interval", {"upper": end("1/5") | {"polynomial": "4*p - 1"}}, "0 roots"),
        ("interval", {"closed": [True, True]}, '"closed" is wrong'),
        ("interval", {"sharp": [True, True]}, '"sharp" is wrong'),
        ("two sharp ends", {"lower": end("1/4")}, "negative in a part"),
        ("conditions", {"conditions": []}, "may be negative"),
        ("conditions", {"conditions": ["1001 - 1000*eps - 1000*eps*p"]}, "may be negative"),
        ("conditions", {"conditions": ["eps + eps*p - 1"]}, "may be negative"),
        ("values", {"upper": end("1/5")}, '"upper" is wrong'),
    ],
)
def test_a_wider_region_or_a_false_word_on_its_ends_is_refused(name, change, words):
    refuses(name, record(name) | change, words)


def test_a_certificate_whose_sample_is_outside_the_range_shows_nothing():
    # The formula fails beyond p = 1/5, and no weight changes its sign inside the new range.
    model = PROVED["interval"][0].to_dict()
    model["parameters"]["p"] = {"value": "2/5", "range": ["1/4", "1/2"]}
    moved = record("interval") | {"lower": end("1/4"), "upper": end("1/2")}
    moved |= {"closed": [False, False], "sharp": [False, False]}
    moved["proof"]["rivals"] = [None, None]
    refuses("interval", moved, "negative in a part", problem=Problem(**model))


def test_a_claim_that_divides_by_zero_at_a_late_horizon_is_not_correct(cli):
    claim = "lambda1 = (κ^2 - 501κ + 500)(1 - p)/(p(κ - 500))"
    run = cli("verify first-symbol --vary p --claim", claim)
    assert run.status != 0
    assert "κ = 500" in run.out


def test_a_narrower_region_is_accepted():
    narrower = record("conditions") | {"conditions": ["9 - 10*eps - 10*eps*p"]}
    assert checked("conditions", narrower).at(3) == 8


def test_a_proof_for_another_model_or_quantity_is_refused():
    problem = PROVED["interval"][0]
    model = problem.to_dict()
    for other in [
        problem.replace(values={"q": "1/4"}),
        Problem(**model | {"stop": {"hit": [1], "timeout": False}}),
        Problem(**model | {"stop": {"hit": [0]}}),
        Problem(**model | {"channel": {"bsc": "p", "lag": 1}}),
        Problem(**model | {"channel": {"bsc": "p/2"}}),
    ]:
        refuses("interval", record("interval"), "not the one|no inner node", problem=other)
    refuses(
        "values", record("values"), "not the one", problem=load("second-one", values={"p": "1/9"})
    )
    refuses("interval", record("interval"), "not always the first finite", quantity="lambda2")
    refuses("interval", record("interval"), "below the root", quantity="d(0)")
    refuses("interval", record("interval"), "only the first finite", quantity="alpha1")


def test_no_change_of_any_field_ends_in_anything_but_a_verdict():
    def places(part):
        keys = part if isinstance(part, dict) else range(len(part) if isinstance(part, list) else 0)
        for key in keys:
            yield part, key
            yield from places(part[key])

    rng, refused = random.Random(2), 0
    for _ in range(150):
        damaged = record("two sharp ends")
        parent, key = rng.choice([*places(damaged)][:: rng.choice([1, 1, 7])][:200])
        parent[key] = copy.deepcopy(rng.choice([None, [], {}, "x", "1/0", -1, 3, 1.5, [[]], True]))
        try:
            assert checked("two sharp ends", damaged).at(5) == checked_value()
        except Refused:
            refused += 1
    assert refused > 100


@cache
def checked_value():
    return exact_value(*PROVED["two sharp ends"][:2], 5)


def test_a_formula_is_recognized_however_it_is_written():
    theorem = checked("values", record("values"))
    for text, is_right in [
        ("1/(0.1^(κ - 2)(0.1 + 0.9(κ - 1))) - 1", True),
        ("(10^κ - 90κ + 80)/(90κ - 80)", True),
        ("10^(κ - 1)/(9κ - 8)", False),
    ]:
        assert is_given_by(theorem, read_formula(text, {"kappa": KAPPA})) == is_right
