"""Problems that are beyond the exact solver."""

from pathlib import Path

from exacttst import Problem, load

CUSUM = {"cusum": 40, "score": {"ok": -1, "defect": 19}}
TWO_OF_FIVE = {"hit": ["defect"], "times": 2, "within": 5}


def fault(channel, horizon="inf", rate="1/100"):
    """A source that goes from good to bad for ever, at that rate."""
    good = {"good": f"1 - {rate}", "bad": rate}
    source = {"initial": good, "transition": {"good": good, "bad": {"bad": 1}}}
    return Problem(horizon=horizon, source=source, channel=channel, stop={"hit": ["bad"]})


def normal(good=(0, 1), bad=("3/4", 1), **options):
    laws = {"good": good, "bad": bad}
    return fault({"normal": {x: {"mean": m, "sd": s} for x, (m, s) in laws.items()}}, **options)


def poisson(good=2, bad=4, **options):
    return fault({"poisson": {"good": good, "bad": bad}}, **options)


def line(horizon=300):
    return load("line", horizon=horizon)


def shiryaev(horizon=1000, rate="1/100"):
    rows = {"good": {"pass": "4/5", "fail": "1/5"}, "bad": {"pass": "1/5", "fail": "4/5"}}
    return fault({"matrix": rows}, horizon, rate)


def wear(horizon=500):
    moves = {
        "new": {"new": "49/50", "worn": "1/50"},
        "worn": {"worn": "19/20", "failed": "1/20"},
        "failed": {"failed": 1},
    }
    rows = {"new": [0.7, 0.2, 0.1], "worn": [0.4, 0.4, 0.2], "failed": [0.2, 0.3, 0.5]}
    return Problem(
        horizon=horizon,
        source={"initial": {"new": 1}, "transition": moves},
        channel={"matrix": rows},
        stop={"hit": ["failed"]},
    )


def wide(name, **options):
    """One of the chains with many hidden states in tests/data/wide. None has a deadline."""
    (path,) = (Path(__file__).parent / "data" / "wide").glob(f"{name}.*")
    return load(path, **options)
