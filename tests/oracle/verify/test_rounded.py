"""Decimals are judged to their printed digits. The expected digits come from Python's `decimal`."""

import math
from decimal import ROUND_DOWN, Decimal, localcontext
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from referee import enumerated_steps
from reference import DATA, models

from exacttst import load, verify

BURSTS, ROUNDED, MISPRINT = (
    DATA / "claims" / f"bursts{end}" for end in (".toml", "-rounded.csv", "-misprint.csv")
)
COLUMNS = ("lambda", "alpha", "delay")
# first-symbol has the steps (inf, 0, 3/2), (27, 1/20, 3/20) and (1/3, 1/2, 0).
PROBLEM = load("first-symbol")


def printed(value, form, rounding="ROUND_HALF_UP"):
    if value == math.inf:
        return "inf"
    with localcontext(prec=80, rounding=rounding):
        return format(Decimal(value.numerator) / value.denominator, form)


def test_the_rounded_table_is_right_and_the_misprint_is_found_in_its_cell(cli):
    assert cli("verify --rounded", BURSTS, ROUNDED).status == 0
    assert verify(load(BURSTS), ROUNDED, rounded=True).ok is True
    run = cli("verify --rounded --format json", BURSTS, MISPRINT)
    cell = {"step": 1, "column": "lambda", "claimed": "11.1944", "right": "11.1940"}
    assert (run.status, run.json["ok"], run.json["cells"]) == (1, False, [cell])
    assert verify(load(BURSTS), MISPRINT, rounded=True).cells == (tuple(cell.values()),)


def test_a_table_of_decimals_that_fails_without_the_flag_gets_a_hint(cli):
    assert (
        "right to their printed digits; to accept that, use --rounded"
        in cli("verify", BURSTS, ROUNDED).out
    )
    assert "if they are rounded, use --rounded" in cli("verify", BURSTS, MISPRINT).out
    assert "rounded" not in verify(PROBLEM, [27, "1/4"]).message


@pytest.mark.parametrize(
    ("claimed", "right"),
    [
        *(
            (each, None)
            for each in ("0.33", ".333", "0,33", "3.3e-1", "33.3%", "33E-2", 0.333, "1/3")
        ),
        *(
            (each, None)
            for each in ("3.33×10⁻¹", r"$3.33 \times 10^{-1}$", r"33.3\,\%", Decimal("0.33"))
        ),
        ("0.330", "0.333"),
        ("0.34", "0.33"),
        ("3.4e-1", "3.3e-1"),
        ("3.3e-2", "3.3e-1"),
        ("33.4%", "33.3%"),
        ("1", "0"),
        ("333/1000", "1/3"),
        (Fraction(333, 1000), "1/3"),
        ("nan", "1/3"),
    ],
)
def test_each_form_of_a_third_is_judged_to_its_own_digits(claimed, right):
    verdict = verify(PROBLEM, {"lambda2": claimed}, rounded=True)
    assert (verdict.ok, [cell.right for cell in verdict.cells]) == (
        not right,
        [right] * bool(right),
    )


def test_a_tie_may_be_rounded_either_way():
    verdicts = [
        verify(PROBLEM, {"delay1": x}, rounded=True).ok for x in ("0.0", "0.1", "0.2", "0.3")
    ]
    assert verdicts == [False, True, True, False]


def test_a_formula_among_decimals_is_exact():
    assert verify(PROBLEM, [("3(1-p)/p", "p/2", "0.15"), ("0.333", "0.5", 0)], rounded=True)
    assert not verify(
        PROBLEM, [("3(1-p)/p + 0.001p", "p/2", "0.15"), ("0.333", "0.5", 0)], rounded=True
    )


def test_a_table_that_was_cut_short_is_named_as_such():
    steps = enumerated_steps(load(BURSTS))
    cut = [[printed(x, ".4f", ROUND_DOWN) for x in step] for step in steps]
    verdict = verify(load(BURSTS), cut, rounded=True)
    wrong = [
        (m, name, text, printed(x, ".4f"))
        for m, step in enumerate(steps)
        for name, text, x in zip(COLUMNS, cut[m], step)
        if text != printed(x, ".4f")
    ]
    assert (len(wrong) > 1, [*verdict.cells], "cut short" in verdict.message) == (True, wrong, True)
    assert "cut short" not in verify(load(BURSTS), MISPRINT, rounded=True).message


def test_a_missing_or_repeated_row_does_not_make_the_later_ones_wrong(cli):
    header, *rows = MISPRINT.read_text().splitlines()
    for changed, fault, step in [
        (rows[:3] + rows[4:], "missing step", 4),
        (rows[:-1], "missing step", 8),
        (rows[:3] + rows[2:], "extra step", 4),
    ]:
        Path("claim.csv").write_text("\n".join([header, *changed]))
        verdict = verify(load(BURSTS), "claim.csv", rounded=True)
        assert (verdict.fault, verdict.step, len(verdict.cells)) == (fault, step, 1)


def test_the_first_rows_of_a_rounded_table_need_both_flags(cli):
    Path("claim.csv").write_text("\n".join(ROUNDED.read_text().splitlines()[:4]))
    run = cli("verify --rounded", BURSTS, "claim.csv")
    assert (run.status, "--partial" in run.out) == (1, True)
    assert cli("verify --rounded --partial", BURSTS, "claim.csv").status == 0


@pytest.mark.parametrize(
    ("row", "right"),
    [
        ({"alpha": "0.01", "delay": "1.230"}, []),
        ({"alpha": "0.01", "delay": "1.240"}, ["1.230"]),  # Its α is chosen, and not rounded.
        ({"alpha": "0.033", "delay": "0.6000"}, ["0.6090"]),
        ({"alpha": "0.03333", "delay": "0.6000"}, []),  # It is d(1/30).
        ({"lambda": "10", "cost": "0.650"}, []),
        ({"lambda": "10", "cost": "0.660"}, ["0.650"]),
        ({"lambda": "0.333", "alpha": "0.05", "delay": "0.15"}, []),
        ({"lambda": "0.332", "alpha": "0.05", "delay": "0.15"}, ["0.50", "0.00"]),
    ],
)
def test_a_rounded_point_is_right_if_a_point_of_the_curve_rounds_to_it(row, right):
    verdict = verify(PROBLEM, [row], points=True, rounded=True)
    assert (verdict.ok, [cell.right for cell in verdict.cells]) == (not right, right)


@settings(max_examples=40)
@given(models(max_horizon=3), st.sampled_from([".2f", ".6f", ".3e", ".1%"]), st.data())
def test_any_rounded_table_passes_and_fails_with_one_digit_changed(problem, form, data):
    steps = enumerated_steps(problem)
    table = [[printed(x, form) for x in step] for step in steps]
    assert verify(problem, table, rounded=True)

    m, k = data.draw(st.integers(0, len(steps) - 1)), data.draw(st.integers(1, 2))
    right = table[m][k]
    digits, mark, exponent = right.partition("e" if "e" in right else "%")
    table[m][k] = f"{digits[:-1]}{(int(digits[-1]) + 5) % 10}{mark}{exponent}"
    (cell,) = verify(problem, table, rounded=True).cells
    assert cell[:3] == (m, COLUMNS[k], table[m][k])
    assert Decimal(cell.right.rstrip("%")) == Decimal(right.rstrip("%"))
