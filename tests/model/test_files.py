"""Model files as people write them."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import EXAMPLES, expected_steps

import exacttst
from exacttst import ExactTSTError, InputError, LimitError, Problem, load, solve
from exacttst.formats.records import model_toml

CLEAN = exacttst.examples()["first-one"]


def steps_of(tmp_path, content, name="model.toml"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return [str(step.lam) for step in solve(load(path)).steps]


def renamed(name):
    return CLEAN.replace("\np =", f"\n{name} =").replace('"p"', f'"{name}"')


KNOWN = [step["lambda"] for step in expected_steps("first-one")]
ORDINARY = {
    **{
        code: renamed("ε").encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    **{f"name {x}": renamed(x) for x in ("ε", "débit", "lambda", "E", "I", "beta", "S", "p_1")},
    "decomposed accent": renamed("é").replace('"é"', '"e\u0301"'),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "case": CLEAN.replace("horizon", "Horizon").replace("[stop]", "[STOP]").replace("bsc", "BSC"),
    "spaces": CLEAN.replace("bsc", '" bsc "').replace("{ 0 =", '{ " 0" ='),
    "no-break space": CLEAN.replace("horizon = ", "horizon\u00a0=\u00a0"),
    "minus": CLEAN.replace("1 - q", "1 − q"),
    **{x: CLEAN.replace('"1/10"', x) for x in ("0.1", "1e-1", "0.1_0", '"10%"', '"0,1"', '"q/2"')},
    "2p": CLEAN.replace('q = "1/5"', 'q = "2p"'),
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_files_give_the_clean_result(tmp_path, kind):
    assert steps_of(tmp_path, ORDINARY[kind]) == KNOWN


@pytest.mark.parametrize(("name", "code"), [("débit", "cp1252"), ("ε", "cp1253"), ("ř", "cp1250")])
def test_a_legacy_code_page_is_read_with_a_warning(tmp_path, name, code):
    with pytest.warns(UserWarning, match="not UTF-8"):
        assert steps_of(tmp_path, renamed(name).encode(code)) == KNOWN


def test_a_decimal_in_json_is_exact(tmp_path):
    model = {"horizon": 6, "source": {"pmf": {0: 0.8, 1: 0.2}}, "channel": {"bsc": 0.1}}
    assert steps_of(tmp_path, json.dumps(model | {"stop": {"hit": [1]}}), "model.txt") == KNOWN


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_model_survives_both_formats(tmp_path, name):
    model = load(name).to_dict()
    for suffix, text in ((".toml", model_toml(model)), (".json", json.dumps(model))):
        (path := tmp_path / f"model{suffix}").write_text(text)
        assert load(path) == load(name) == Problem(**model)


def test_a_misspelt_state_of_an_automaton_draws_a_warning(cli):
    text = exacttst.examples()["first-symbol"].replace('start = "first"', 'start = "First"')
    Path("model.toml").write_text(text)
    assert (
        "nothing leads to the state 'first', and 'First' does nothing"
        in cli("solve model.toml").err
    )


def test_symbols_keep_their_case():
    problem = Problem(horizon=2, source={"pmf": {"a": 0.5, "A": 0.5}}, stop={"hit": ["A"]})
    assert problem.symbols == ("a", "A")


def with_row(row):
    entries = ", ".join(f"{x} = {value}" for x, value in enumerate(row))
    return f"horizon = 2\nsource.pmf = {{ {entries} }}\nstop.hit = [1]"


@pytest.mark.parametrize(
    "row",
    [
        ["0.06", "0.94"],
        ["0.9", "5e-17", "5e-17", "0.0999999999999999"],
        ['"0.9/16"'] * 16 + ['"(1−0.9)/16"'] * 16,
        [f'"{Fraction(x, 10**40 + 1)}"' for x in (10**39 + 7, 10**40 - 10**39 - 6)],
    ],
)
def test_rows_that_sum_to_exactly_one_are_accepted(tmp_path, row):
    assert steps_of(tmp_path, with_row(row)) == ["inf", "inf"]  # Y = X, so S is tracked for free.


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (with_row(['"1/3"'] * 2), ["source.pmf sums to 2/3, not 1 (0 = 1/3, 1 = 1/3)"]),
        (with_row([0.45, 0.9, 0.45]), ["sums to 9/5"]),
        (with_row([0.333] * 3), ["sums to 999/1000", 'write the fractions: "1/3"']),
        (with_row([-0.5, 1.5]), ["source.pmf.0 is negative"]),
        (with_row(["nan", 1]), ["source.pmf.0", "'nan'"]),
        (with_row(["1/3", "2/3"]), ["line 2", "quotes"]),
        (CLEAN.replace("bsc", "bsk"), ["'channel.bsk'", "did you mean 'bsc'"]),
        (renamed("rho").replace('"rho"', '"roh"'), ["channel.bsc", "did you mean 'rho'"]),
        (CLEAN.replace("[1]", "[2]"), ["stop.hit", "no '2'"]),
        (CLEAN.replace("[1]", "1"), ["stop.hit must be a list"]),
        (CLEAN.replace("horizon = 6", ""), ["lacks horizon"]),
        (CLEAN.replace("horizon = 6", "horizon = 0"), ["horizon must be an integer of 1"]),
        (CLEAN.replace("horizon = 6", "horizon = 2.5"), ["not 5/2"]),
        (CLEAN.replace("horizon = 6", "horizon = 1_000_000_000"), ["limit of 100,000"]),
        (CLEAN.replace("horizon = 6", "horizon = 6\nHorizon = 6"), ["horizon is given twice"]),
        (CLEAN.replace("{ 0 =", '{ "0 " = 0, 0 ='), ["source.pmf.0 is given twice"]),
        (CLEAN + "sum = 1", ["hit and sum"]),
        (CLEAN + "timeout = 1", ["true or false"]),
        (CLEAN.replace('q = "1/5"', 'q = "q"'), ["in terms of itself"]),
        (CLEAN.replace('"0", "1/2"', '"1", "0"'), ["range is empty"]),
        (CLEAN.replace('bsc = "p"', "matrix = { 0 = { a = 1 } }"), ["no row for '1'"]),
        (CLEAN.replace('"1/5"', "\"__import__('os')\""), ["parameters.q", "unknown parameter"]),
        ('{"horizon": 1, "horizon": 2}', ["'horizon' is given twice"]),
        ("horizon = " + "[" * 10_000, ["nested too deeply"]),
        ('{"horizon": ' + "[" * 100_000, ["nested too deeply"]),
        ("a." * 10_000 + "a = 1", ["nested too deeply"]),
        ("horizon = " + "1" * 5000, ["must be in quotes"]),
        ("", ["lacks horizon"]),
    ],
    ids=lambda value: value[0][:30] if isinstance(value, list) else "",
)
def test_bad_models_get_one_line_with_file_key_and_cause(cli, text, words):
    Path("model.toml").write_text(text, encoding="utf-8")
    run = cli("solve model.toml")
    assert run.refused("model.toml", *words), run


def test_an_oversized_model_file_is_refused(tmp_path):
    with pytest.raises(LimitError, match="larger than 8 MiB"):
        steps_of(tmp_path, CLEAN + "#" * 9_000_000)


def test_a_missing_file_suggests_an_example():
    with pytest.raises(InputError, match="did you mean 'first-one'"):
        load("firstone")


@pytest.mark.parametrize(
    ("p", "lams"), [(0, ["inf", "inf"]), (1, ["inf", "inf"]), ("1/2", ["inf", "3"])]
)
def test_a_parameter_at_the_end_of_its_range_is_solved_as_that_model(p, lams):
    assert [str(step.lam) for step in solve(load("first-symbol", values={"p": p})).steps] == lams


junk = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-1, 3)
    | st.floats()
    | st.sampled_from(["p", "1/2", "", "?", "-"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from(["0", "1", "pmf", "hit", "lag", "value"]), inner, max_size=2
        )
    ),
    max_leaves=4,
)


@settings(max_examples=400)
@given(st.sampled_from(EXAMPLES), st.data())
@pytest.mark.filterwarnings("ignore:.*misspelt")
def test_any_damage_to_a_model_gives_a_curve_or_our_error(name, data):
    table = model = load(name, horizon=3).to_dict()
    while isinstance(table[key := data.draw(st.sampled_from(sorted(table)))], dict) and data.draw(
        st.integers(0, 3)
    ):
        table = table[key]
    table[key] = data.draw(junk)
    try:
        curve = solve(Problem(**model))
    except ExactTSTError:
        return
    assert curve.steps[-1].delay == 0


@settings(max_examples=400)
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 9),
    st.binary(max_size=4) | st.text('[]{}".=\n1ε', max_size=4).map(str.encode),
)
@pytest.mark.filterwarnings("ignore:.*not UTF-8")
def test_any_damage_to_a_file_gives_a_problem_or_our_error(tmp_path_factory, start, length, patch):
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_bytes(CLEAN.encode()[:start] + patch + CLEAN.encode()[start + length :])
    try:
        problem = load(path)
    except ExactTSTError:
        return
    assert problem.horizon >= 1
