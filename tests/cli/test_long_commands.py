"""bounds, evaluate, and --gap in the other commands."""

import csv
import json
import math
import re
from fractions import Fraction
from pathlib import Path

import long
import pytest
from reference import expected_steps

from exacttst import InputError, bounds, load, save_rule, solve
from exacttst.bounding.search.probing import Search

LOW, HIGH = Fraction("33.173339"), Fraction("33.173357")  # d(5%) on the line, by another program


def overlaps(fields, low, high):
    return Fraction(fields["lower"]) <= Fraction(high) and Fraction(fields["upper"]) >= Fraction(
        low
    )


@pytest.fixture
def files(cli):
    Path("cusum.toml").write_text("[stop]\ncusum = 40\nscore = { ok = -1, defect = 19 }\n")
    save_rule(long.TWO_OF_FIVE, "run.json")
    Path("normal.json").write_text(json.dumps(long.normal(rate="1/10").to_dict()))
    Path("page.toml").write_text("[stop]\ncusum = 2\nreference = 0.375\n")


def test_bounds_at_one_alpha_are_the_same_in_each_format(cli):
    fields = cli("bounds line --alpha 5% --format json").json
    assert (fields["alpha"], fields["reached"]) == ("1/20", True)
    assert overlaps(fields, LOW, HIGH)
    ends = Fraction(fields["lower"]), Fraction(fields["upper"])
    assert ends[1] - ends[0] <= ends[1] / 10**4
    text = cli("bounds line --alpha 5%").out
    assert tuple(map(Fraction, re.search(r"(\S+) ≤ d\(0.05\) ≤ (\S+)", text).groups())) == ends
    assert "time-out" not in text
    (row,) = csv.DictReader(cli("bounds line --alpha 5% --format csv").out.splitlines())
    assert (Fraction(row["lower"]), Fraction(row["upper"])) == ends


def test_bounds_on_a_cost_name_lambda(cli):
    fields = cli("bounds change-point --lambda 20 --format json").json
    steps = expected_steps("change-point")
    cost = min(Fraction(step["delay"]) + 20 * Fraction(step["alpha"]) for step in steps)
    assert fields["lambda"] == "20"
    assert overlaps(fields, cost, cost)


@pytest.mark.parametrize("name", ["change-point", "pattern"])
def test_a_printed_band_holds_the_curve(cli, name):
    curve = solve(load(name))
    rows = re.findall(r"^([\d.e-]+) +([\d.e-]+) +([\d.e-]+)$", cli("bounds", name).out, re.M)
    assert len(rows) > 2
    assert all(Fraction(low) <= curve.delay(alpha) <= Fraction(high) for alpha, low, high in rows)
    upper = cli("bounds --format json", name).json["upper"]
    assert all(Fraction(delay) >= curve.delay(alpha) for alpha, delay in upper)


def test_a_gap_that_is_not_reached_is_a_warning_and_no_failure(cli):
    run = cli("bounds line --alpha 5% --gap 1e-9 --max-work 30 --format json")
    assert (run.status, run.json["reached"]) == (0, False)
    assert overlaps(run.json, LOW, HIGH)
    assert "--max-work" in run.err


@pytest.mark.parametrize("where", ["", "-o found.json"])
def test_an_interrupt_prints_the_bounds_proven_so_far_and_exits_with_130(cli, monkeypatch, where):
    probe, calls = Search.probe, []

    def interrupted_at_the_sixth(self, lam, allowed):
        calls.append(lam)
        if len(calls) == 6:
            raise KeyboardInterrupt
        probe(self, lam, allowed)

    monkeypatch.setattr(Search, "probe", interrupted_at_the_sixth)
    run = cli(f"bounds line --alpha 5% --gap 1e-9 --format json {where}")
    fields = json.loads(Path("found.json").read_text() if where else run.out)
    assert (run.status, fields["reached"], "interrupted" in run.err) == (130, False, True)
    assert overlaps(fields, LOW, HIGH)
    assert Fraction(fields["upper"]) < 2 * Fraction(fields["lower"])


def test_bounds_next_to_0_say_what_their_gap_is_a_share_of(cli):
    Path("shift.json").write_text(json.dumps(long.poisson(2, 50).to_dict()))
    assert "of 1e-6, as both are next to 0." in cli("bounds shift.json --alpha 1%").out


def test_bounds_say_when_the_time_out_cuts_off_most_of_s(cli):
    assert "would be 0.818" in cli("bounds line --horizon 20 --alpha 5%").out  # 0.99²⁰ = 0.8179


@pytest.mark.parametrize(
    ("rule", "horizon", "optimum", "excess"),
    [
        ("run.json", 300, "23.987", "30%"),
        ("cusum.toml", 300, "28.716", "2.7%"),
        ("run.json", "inf", "25.014", "32%"),
        ("cusum.toml", "inf", "30.229", "2.9%"),
    ],
)
def test_evaluate_says_how_much_slower_a_rule_is(cli, files, rule, horizon, optimum, excess):
    text = cli("evaluate line --horizon", horizon, rule).out
    assert f"The rule is about {excess} slower" in text
    low, high = map(Fraction, re.search(r"(\S+) to (\S+) \(proven bounds", text).groups())
    assert low - Fraction(1, 2000) <= Fraction(optimum) <= high + Fraction(1, 2000)


def test_the_optimum_is_exact_where_that_is_cheap(cli):
    cli("rule change-point --alpha 1/20 -o rule.json")
    fields = cli("evaluate change-point rule.json --format json").json
    assert fields["alpha"] == "1/20"
    assert fields["optimum"] == {"lower": fields["delay"], "upper": fields["delay"]}
    assert "is optimal" in cli("evaluate change-point rule.json").out


def test_a_rule_that_never_stops_and_an_optimum_of_0_get_answers(cli):
    save_rule({"cusum": 1, "score": {"ok": 0, "defect": 0}}, "never.json")
    fields = cli("evaluate line never.json --horizon inf --format json").json
    assert (fields["alpha"], fields["delay"], fields["optimum"]["lower"]) == ("0", "inf", "inf")
    assert "may never stop" in cli("evaluate line never.json --horizon inf").out
    Path("clear.toml").write_text("horizon = 9\nsource.pmf = [0.5, 0.5]\nstop.hit = [1]")
    save_rule({"hit": [1], "times": 2}, "second.json")
    assert "has none" in cli("evaluate clear.toml second.json").out


def test_a_rule_from_bounds_is_told_saved_scored_and_run(cli):
    told = cli("rule line --alpha 5% --gap 1e-2 --horizon inf").out
    assert re.search(r"stop if the posterior is at least 0\.9", told)
    cli("rule line --alpha 5% --gap 1e-2 --horizon 100000 -o rule.json")
    assert Path("rule.json").stat().st_size < 20_000
    assert cli("detect rule.json", stdin="defect " * 9).out.endswith("stop\n")
    cli("rule line --alpha 5% --gap 1e-2 -o rule.json")
    fields = cli("evaluate line rule.json --format json").json
    assert Fraction(fields["alpha"]) <= Fraction(1, 20)
    assert LOW <= Fraction(fields["delay"]) <= HIGH / Fraction(99, 100)


FALLBACK = "comes from proven bounds, as the exact one is out of reach.\n"


def test_a_rule_that_is_out_of_reach_comes_from_bounds_and_runs(cli):
    assert cli("rule line --alpha 5% -o rule.json") == (0, "", f"The rule {FALLBACK}")
    stored = json.loads(Path("rule.json").read_text())
    assert (stored["kind"], Fraction(stored["alpha"]) <= Fraction(1, 20)) == ("bounded rule", True)
    assert LOW <= Fraction(stored["delay"]) <= HIGH / (1 - Fraction(1, 10**4))
    assert cli("detect rule.json", stdin="defect " * 9).out.endswith("stop\n")


@pytest.mark.parametrize(
    "model",
    ["change-point --horizon inf", "change-point --horizon 14 --max-memory 4", "counts.json"],
)
def test_each_command_falls_back_on_bounds_and_says_so(cli, model):
    Path("counts.json").write_text(json.dumps(long.poisson(1, 9, horizon=4, rate="1/4").to_dict()))
    for command in (f"rule {model} --lambda 3", f"simulate {model} --lambda 3 --runs 9"):
        run = cli(command)
        assert (run.status, run.out.endswith(FALLBACK), run.err) == (0, True, "")
        run = cli(command, "--format", "json")
        assert (run.json["format"], run.err) == (1, f"The rule {FALLBACK}")
    assert cli(f"plot {model} -o a.svg") == (0, "", f"The curve {FALLBACK}")
    assert cli(f"plot {model} --kind regions --lambda 3 -o a.svg").err == f"The rule {FALLBACK}"


def test_what_is_within_reach_stays_exact_and_says_so(cli):
    """The first rule needs more memory than a yardstick gets."""
    assert cli("rule change-point --horizon 18 --lambda 1/5 --format json").json["kind"] == "rule"
    for command in ("rule change-point --alpha 5%", "simulate change-point --step 1 --runs 9"):
        assert cli(command).out.endswith("The rule is exact.\n")
    assert cli("rule change-point --alpha 5% --gap 0.1").out.endswith("from proven bounds.\n")


def test_bounds_name_the_very_alpha_at_which_they_hold(cli):
    assert "≤ d(1/30) ≤" in cli("bounds change-point --alpha 1/30").out


def test_a_band_gives_both_ends_at_any_alpha_and_shows_itself():
    problem = load("pattern")
    band, curve = bounds(problem, gap="1e-2"), solve(problem)
    least = curve.steps[0].alpha
    for alpha in (least + (1 - least) * Fraction(k, 20) ** 3 for k in range(1, 21)):
        lower, upper = band.delay(alpha)
        assert lower <= curve.delay(alpha) <= upper <= lower + max(upper, 1) / 100
    with pytest.raises(InputError, match="below the reachable minimum"):
        band.delay(least / 2)
    assert band._repr_html_().count("<tr>") > 3
    assert bounds(load("change-point", horizon="inf"), gap="0.3").delay(0).upper == math.inf


def test_a_cusum_on_measurements_is_simulated_and_set_against_the_bounds(cli, files):
    command = "simulate normal.json --rule page.toml --runs 2000 --gap 1e-2"
    fields = cli(command, "--format", "json").json
    assert fields["alpha"]["exact"] is None
    assert Fraction(fields["optimum"]["lower"]) < fields["delay"]["high"]
    assert "slower than the best rule" in cli(command).out
    assert "proven at most" in cli("simulate normal.json --alpha 5% --gap 0.1 --runs 50").out


@pytest.mark.parametrize(
    "command",
    [
        "plot line --horizon 40 --gap 0.1 --rule cusum.toml --rule run.json",
        "plot line --horizon inf --gap 0.3 --log --rule cusum.toml",
        "plot line --horizon 8 --log --rule cusum.toml --rule run.json",
        "plot line --kind regions --alpha 5% --gap 1e-2",
        "plot normal.json --kind regions --lambda 9 --gap 0.1",
        "plot first-one --horizon 2 --kind map --vary q --vary p",
    ],
)
def test_a_picture_names_what_it_shows(cli, files, command):
    assert cli(command, "-o", "picture.svg") == (0, "", "")
    text = Path("picture.svg").read_text()
    names = re.findall(r"--rule (\S+)", command) or ["stop" if "regions" in command else "κ = 2"]
    assert all(name in text for name in names)


@pytest.mark.parametrize("name", ["grid.csv", "grid.jsonl"])
def test_a_sweep_of_bounds_resumes_from_a_cut(cli, name):
    command = f"sweep line --horizons 300,inf --alpha 5% --gap 1e-2 --jobs 1 -o {name}"
    assert cli(command).status == 0
    whole = Path(name).read_text()
    lines = whole.splitlines()
    rows = list(csv.DictReader(lines) if name.endswith("csv") else map(json.loads, lines))
    assert [str(row["horizon"]) for row in rows] == ["300", "inf"]
    assert overlaps(rows[0], LOW, HIGH)
    assert overlaps(rows[1], "35.780303", "35.780320")
    Path(name).write_text(whole[: whole.index("inf") + 2])
    assert "1 solved, 0 failed, 1 done before" in cli(command).err
    assert Path(name).read_text() == whole
    assert cli(command.replace("1e-2", "1e-3")).refused("not from this sweep")


def test_a_sweep_of_bands_holds_each_curve(cli):
    command = "sweep change-point --grid p=1/5,1/3 --gap 1e-2 --jobs 1 -o bands.csv"
    cli(command)
    rows = list(csv.DictReader(Path("bands.csv").read_text().splitlines()))
    curves = {p: solve(load("change-point", values={"p": p})) for p in ("1/5", "1/3")}
    assert {row["p"] for row in rows} == set(curves)
    for row in rows:
        delay = str(curves[row["p"]].delay(row["alpha"]))
        assert overlaps(row, delay, delay)
        assert float(row["lower_float"]) <= Fraction(row["lower"])
        assert float(row["upper_float"]) >= Fraction(row["upper"])
    assert "2 done before" in cli(command).err


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("rule line --horizon inf --step 1", ["finite horizon", "--alpha or --lambda"]),
        ("rule normal.json --alpha 5% --format tree", ["finite alphabet", "no tree"]),
        ("sweep line --horizons 5,inf -o a.csv", ["finite horizon", "--gap"]),
        ("evaluate normal.json page.toml", ["finite alphabet", "bounds", "simulate"]),
        ("evaluate line cusum.toml --gap 2", ["gap is 2"]),
        ("evaluate line cusum.toml -o ./cusum.toml", ["would replace"]),
        ("evaluate first-one cusum.toml", ["cusum.toml", "'ok'"]),
        ("evaluate line normal.json", ["is this a model"]),
        ("rule line --step 1 --gap 0.1", ["do not go together"]),
        ("rule line --alpha 5% --gap 0.1 --format dot", ["no tree"]),
        ("bounds line --alpha 0 --horizon inf", ["infinite"]),
        ("plot line --kind tree --step 1 --gap 0.1 -o a.png", ["does not take --gap"]),
    ],
)
def test_a_refusal_names_its_cause(cli, files, command, words):
    assert cli(command).refused(*words)
