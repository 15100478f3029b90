"""The map of two parameters: each point off the boundaries is in just one region."""

import pickle
import random
from fractions import Fraction
from functools import cache
from itertools import pairwise

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from matplotlib.collections import PolyCollection
from symbolic import inside, models, read, read_steps, saved, solved

from exacttst import InputError, Problem, load, parameter_map, plot, solve_parametric
from exacttst.parametric.algebra.functions import at
from exacttst.parametric.steps import conditions_of, formulas_of, steps_at

EXAMPLES = [
    ("erasure-feedback", 5, "eps", None),
    ("first-one", 4, "q", None),
    ("change-point", 4, "rho", None),
    ("first-one", 7, "q", 2),
]


@cache
def map_of(name, horizon, other, last_step):
    return parameter_map(load(name, horizon=horizon), [other, "p"], last_step=last_step)


def regions_at(found, *point):
    point = [mpq(x) for x in point]
    return [r for r in found.regions if all(at(f, point) > 0 for f in conditions_of(r))]


def check_point(found, *point):
    (region,) = regions_at(found, *point)
    right = solved(found.problem, **dict(zip(found.parameters, point)))
    stop = None if found.last_step is None else found.last_step + 1
    assert list(steps_at(formulas_of(region), [mpq(x) for x in point])) == right[:stop]
    return region


def check_plane(found, height, count):
    draw = random.Random(1).randrange
    for _ in range(count):
        check_point(found, mpq(draw(1, 10007), 10007), mpq(draw(1, 10009), 10009) * height)
    for region in found.regions:
        assert check_point(found, *region.sample.values()) is region
    assert len({formulas_of(region) for region in found.regions}) == len(found.regions)


@pytest.mark.parametrize("case", EXAMPLES)
def test_each_point_of_an_example_is_in_one_region_with_the_right_formulas(case):
    check_plane(map_of(*case), 1 if case[2] == "eps" else mpq(1, 2), 80)


def test_no_fewer_regions_than_20000_exact_samples_meet():
    counts = [len(map_of(*case).regions) for case in EXAMPLES[:3]]
    assert all(count >= least for count, least in zip(counts, (13, 38, 74), strict=True))
    assert max(len(region.conditions) for region in map_of(*EXAMPLES[1]).regions) <= 5


ENTRIES = ["p", "q", "1 - p", "p*q", "(p + q)/2", "p/(1 + q)", "(p - q)**2", "(2q - 1)**2", "1/3"]


@settings(max_examples=15)
@given(models(ENTRIES, {"q": "1/5", "p": "1/3"}, horizons=(2, 2, 1)))
def test_each_point_of_any_model_is_in_one_region_with_the_right_formulas(problem):
    check_plane(parameter_map(problem, ["q", "p"]), 1, 15)


@pytest.mark.parametrize("case", EXAMPLES)
@pytest.mark.parametrize("axis", [0, 1])
def test_a_line_through_the_map_agrees_with_the_result_for_one_parameter(case, axis):
    found, fixed = map_of(*case), mpq(37, 101)
    problem = found.problem.replace(values={found.parameters[1 - axis]: fixed})
    line = solve_parametric(problem, found.parameters[axis], last_step=found.last_step)
    met = []
    for part in line.regions:
        points = [(x, fixed) if axis == 0 else (fixed, x) for x in inside(part)]
        (region,) = {region for point in points for region in regions_at(found, *point)}
        for point in points:
            assert steps_at(formulas_of(region), [*map(mpq, point)]) == line.at(point[axis])
        met.append(region)
    assert all(a is not b for a, b in pairwise(met))


def two_outputs(flip, **parameters):
    """At κ = 2 the two outputs change places where the flip crosses 1/2, and nowhere else."""
    return Problem(
        horizon=2,
        parameters={"q": "1/5", "p": "1/10"} | parameters,
        source={"pmf": {0: "1/2", 1: "1/2"}},
        channel={"bsc": flip},
        stop={"hit": [1]},
    )


@pytest.mark.parametrize(
    "shape",
    ["(q - 1/3)**2 + (p - 2/7)**2", "(q - 1/3)**2", "(p - 2/7)**2", "(p - q - 2/7 + 1/3)**2"],
)
def test_an_island_or_a_strip_too_thin_for_any_sampling_is_found(shape):
    found = parameter_map(two_outputs(f"1/2 + 1e-60 - ({shape})/4"), ["q", "p"])
    assert len(found.regions) == 2
    assert check_point(found, mpq(1, 3), mpq(2, 7)) is not check_point(found, mpq(1, 9), mpq(7, 9))
    assert len(plot.parameter_map(found).axes[0].texts) == 2


def test_a_lone_point_at_which_steps_tie_is_in_no_region():
    found = parameter_map(two_outputs("1/2 - ((q - 1/3)**2 + (p - 2/7)**2)/4"), ["q", "p"])
    assert len(found.regions) == 1
    assert not regions_at(found, mpq(1, 3), mpq(2, 7))


def test_a_region_in_two_parts_is_one_region():
    found = parameter_map(two_outputs("1/2 + (q - 1/2)*(p - 1/2)"), ["q", "p"])
    assert len(found.regions) == 2
    check_plane(found, 1, 20)


def test_a_range_may_end_at_the_other_parameter(cli):
    assert cli(f"parametric {saved(two_outputs('p + q'))} --vary q --vary p --map").refused(
        "is negative at q = ", '"1 - q"'
    )
    problem = two_outputs("p + q", p={"value": "1/10", "range": [0, "1 - q"]})
    regions = cli(f"parametric {saved(problem)} --vary q --vary p --map --format json").json[
        "regions"
    ]
    assert [each["conditions"] for each in regions] == [
        ["1 - 2*p - 2*q"],
        ["1 - p - q", "2*q + 2*p - 1"],
    ]


def test_the_printed_map_is_right_at_its_samples(cli):
    command = "parametric first-one --horizon 3 --vary q --vary p --map"
    regions = cli(f"{command} --format json").json["regions"]
    for region in regions:
        here = region["sample"]
        holding = [r for r in regions if all(read(f, **here) > 0 for f in r["conditions"])]
        assert holding == [region]
        assert read_steps(region["steps"], **here) == solved(load("first-one", horizon=3), **here)
    assert cli(command).out.count("\nRegion ") == len(regions) >= 6


def test_an_oversized_map_is_refused_with_the_way_out(cli):
    command = "parametric first-one --horizon 8 --vary q --vary p --map"
    assert cli(f"{command} --max-work 1000").refused("--last-step", "--max-size")
    assert cli(f"{command} --last-step 1").status == 0
    assert cli("parametric first-one --vary p --map").refused("two parameters")
    with pytest.raises(InputError, match="two parameters"):
        parameter_map(load("first-one"), "pq")


def test_the_picture_puts_each_point_in_the_colour_of_its_region():
    found = map_of(*EXAMPLES[0])
    ax = plot.parameter_map(pickle.loads(pickle.dumps(found))).axes[0]
    assert sorted(int(text.get_text()) for text in ax.texts) == list(range(1, 14))
    fills = [each for each in ax.collections if isinstance(each, PolyCollection)]
    for point in ((Fraction(i, 7), Fraction(j, 11)) for i in range(1, 7) for j in range(1, 11)):
        spot = [float(x) for x in point]
        painted = [any(path.contains_point(spot) for path in fill.get_paths()) for fill in fills]
        assert [region for region, on in zip(found.regions, painted) if on] == regions_at(
            found, *point
        )
