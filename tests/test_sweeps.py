import csv
import json
import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from multiprocessing.connection import Connection
from pathlib import Path

import pytest
from reference import DATA

import exacttst.sweeps
from exacttst import InputError, Problem, load, sweep

GRID = {"values": {"p": ["1/10", "1/5", 2]}, "horizons": [2, 5]}
pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def rows_of(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file) if str(path).endswith("csv") else map(json.loads, file))


def check_first_symbol(path):
    rows = rows_of(path)
    assert len(rows) == 4 * 3 + 2
    assert {row["error"] for row in rows if row["p"] == "2"} == {"channel.bsc is 2, more than 1"}
    found = {
        (int(row["horizon"]), Fraction(row["p"]), Fraction(row["lambda"]))
        for row in rows
        if str(row["m"]) == "1"
    }
    assert found == {
        (k, p, (k - 1) * (1 - p) / p) for k in (2, 5) for p in (Fraction(1, 10), Fraction(1, 5))
    }


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_a_sweep_resumes_after_an_interruption_at_any_byte(tmp_path, name):
    path, problem = tmp_path / name, load("first-symbol")
    summary = sweep(problem, path, **GRID)
    assert (summary.solved, summary.failed, summary.resumed) == (4, 2, 0)
    whole = path.read_bytes()
    with ThreadPoolExecutor(2) as threads:
        for size in [*range(whole.index(b"\n") + 1, len(whole), 37), 0, len(whole)]:
            path.write_bytes(whole[:size])
            summary = sweep(problem, path, **GRID, executor=threads)
            check_first_symbol(path)
    assert (summary.solved, summary.failed, summary.resumed) == (0, 2, 4)


@pytest.mark.parametrize("name", ["sweep.csv", "sweep.jsonl"])
def test_a_sweep_of_format_1_resumes(tmp_path, name):
    (path := tmp_path / name).write_bytes((DATA / "format-1" / name).read_bytes())
    assert sweep(load("first-symbol"), path, **GRID).resumed == 1
    check_first_symbol(path)


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_a_file_from_elsewhere_is_left_as_it_is(tmp_path, name):
    path = tmp_path / name
    sweep(load("second-one"), path, **GRID)
    for content in (path.read_text(), "my notes", '{"horizon": 3}'):
        path.write_text(content)
        with pytest.raises(InputError, match="not from this sweep"):
            sweep(load("first-symbol"), path, **GRID)
        assert path.read_text() == content


def die_at_once():
    os._exit(1)


def die_in_the_middle_of_answering():
    def send_half(connection, data):
        os.write(connection.fileno(), data[: len(data) // 2])
        os._exit(1)

    Connection._send = send_half


@pytest.mark.skipif(multiprocessing.get_start_method() != "fork", reason="patches the workers")
@pytest.mark.parametrize("die", [die_at_once, die_in_the_middle_of_answering])
def test_a_worker_that_dies_loses_no_other_point(tmp_path, monkeypatch, die):
    def solve(problem):
        if problem.horizon == 3:
            die()
        return exacttst.solve(problem)

    monkeypatch.setattr(exacttst.sweeps, "solve", solve)
    others = multiprocessing.active_children()
    summary = sweep(load("first-symbol"), tmp_path / "out.csv", horizons=range(2, 9))
    assert (summary.solved, summary.failed) == (6, 1)
    failures = [(x["horizon"], x["error"]) for x in rows_of(tmp_path / "out.csv") if x["error"]]
    assert failures == [("3", "its process ended with exit status 1")]
    assert set(multiprocessing.active_children()) <= set(others)


@pytest.mark.parametrize("jobs", [0, -1, "many"])
def test_a_bad_number_of_jobs_is_refused(tmp_path, jobs):
    with pytest.raises(InputError, match="jobs"):
        sweep(load("first-symbol"), tmp_path / "out.csv", jobs=jobs)
    assert not (tmp_path / "out.csv").exists()


def test_a_parameter_may_share_its_name_with_a_column(tmp_path):
    model = load("first-symbol").to_dict() | {
        "parameters": {"alpha": 0.1},
        "channel": {"bsc": "alpha"},
    }
    sweep(Problem(**model), tmp_path / "out.csv", values={"alpha": [0.1]}, alpha="1/100")
    (row,) = rows_of(tmp_path / "out.csv")
    assert (row["parameters.alpha"], row["alpha"], row["delay"]) == ("1/10", "1/100", "123/100")


def test_the_command_on_a_real_dask_cluster(cli):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        grid = "--grid p=0.1:0.2:0.1,2 --horizons 2,5"
        run = cli(f"sweep first-symbol {grid} -o out.jsonl --scheduler", cluster.scheduler_address)
    assert (run.status, "4 solved, 2 failed" in run.err) == (0, True)
    check_first_symbol(Path("out.jsonl"))
