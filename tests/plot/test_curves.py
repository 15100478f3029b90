import long
import pytest

from exacttst import bounds, load, plot, solve


def lines(figure):
    return {line.get_label().strip().split("\n")[0]: line for line in figure.axes[0].lines}


def test_a_rule_is_marked_where_it_scores_above_the_band():
    drawn = lines(plot.curve(bounds(long.line(), gap="0.2"), rules={"_mine": long.TWO_OF_FIVE}))
    assert drawn["_mine"].get_xydata()[0] == pytest.approx([0.118298927604, 31.1883321212])
    assert {"upper bound", "lower bound"} < set(drawn)


@pytest.mark.parametrize("name", ["first-one", "erasure-feedback"])
def test_a_log_plot_spends_its_width_where_the_curve_moves(name):
    xs, ys = lines(plot.curve(solve(load(name, horizon=40)), log=True))["d(α)"].get_data()
    top = float(solve(load(name, horizon=40)).delay(0))
    assert ys[0] > 0.99 * top
    flat = max(x for x, y in zip(xs, ys) if y > 0.99 * top)
    assert flat - xs[0] < (xs[-1] - xs[0]) / 5


def test_the_regions_of_a_bounded_rule_meet_at_the_threshold():
    """Waiting costs π a step and saves λρ(1 − π), so Bob waits at least until π = λρ/(1 + λρ)."""
    figure = plot.regions(bounds(long.shiryaev("inf"), lam=20).rule)
    wait, stop = (patch.get_data().values[0] for patch in figure.axes[0].patches[:2])
    assert 1 / 6 < wait < stop < wait + 0.05
