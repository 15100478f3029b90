import csv
import json
import random
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest
from reference import DATA

from exacttst import InputError, Problem, load, sweep
from exacttst.sweeps.file import SweepFile

GRID = {"values": {"p": ["1/10", "1/5", 2]}, "horizons": [2, 5]}
FILES = pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])


class AtOnce(Executor):
    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


def run(path, **changes):
    return sweep(load("first-symbol"), path, **GRID | {"executor": AtOnce()} | changes)


def results(path):
    """The lines that are not failures, sorted."""
    return sorted(x for x in path.read_bytes().splitlines() if b"channel.bsc" not in x)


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


@FILES
def test_a_sweep_solves_each_point_and_records_each_failure(tmp_path, name):
    summary = run(tmp_path / name, executor=None)
    assert (summary.solved, summary.failed, summary.resumed) == (4, 2, 0)
    check_first_symbol(tmp_path / name)
    summary = run(tmp_path / name)
    assert (summary.solved, summary.failed, summary.resumed) == (0, 2, 4)
    check_first_symbol(tmp_path / name)
    assert list(tmp_path.iterdir()) == [tmp_path / name]


@FILES
@pytest.mark.parametrize("alpha", [None, "1/100"])
def test_a_sweep_resumes_after_a_cut_at_any_byte(tmp_path, monkeypatch, name, alpha):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)  # Only to save time.
    model = load("first-symbol").to_dict() | {"parameters": {"ε": 0.1}, "channel": {"bsc": "ε"}}
    path, problem = tmp_path / name, Problem(**model)
    settings = {"values": {"ε": ["1/10", 2]}, "alpha": alpha, "executor": AtOnce()}
    sweep(problem, path, **settings)
    whole = path.read_bytes()
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        sweep(problem, path, **settings)
        assert path.read_bytes() == whole, size


@FILES
def test_any_rows_in_any_order_stay_and_are_completed(tmp_path, name):
    run(path := tmp_path / name)
    whole, lines = results(path), path.read_bytes().splitlines(keepends=True)
    header = [lines.pop(0)] if name.endswith("csv") else []
    rng = random.Random(1)
    for _ in range(30):
        path.write_bytes(b"".join(header + rng.sample(lines, rng.randint(0, len(lines)))))
        before = results(path)
        run(path, horizons=[2])
        assert set(before) <= set(results(path))
        run(path)
        assert results(path) == whole


SAVES = {
    "sorted": {"index": False},
    "with an index": {},
    "as Excel": {"index": False, "encoding": "utf-8-sig", "lineterminator": "\r\n"},
    "as Excel in Europe": {"index": False, "sep": ";", "decimal": ","},
    "all quoted": {"index": False, "quoting": csv.QUOTE_ALL},
}


@pytest.mark.parametrize("save", SAVES)
def test_a_csv_that_was_sorted_annotated_and_saved_again_resumes(tmp_path, save):
    run(path := tmp_path / "out.csv", horizons=[5])
    frame = pd.read_csv(path).sort_values("lambda_float").assign(note='mine,\n"é"')
    frame[frame.columns[::-1]].to_csv(path, **SAVES[save])
    summary = run(path)
    assert (summary.solved, summary.failed, summary.resumed) == (2, 2, 2)
    after = pd.read_csv(path, sep=SAVES[save].get("sep", ","))
    assert len(after) == 14
    assert list(after.note.dropna()) == ['mine,\n"é"'] * 6
    assert set(after["lambda"].dropna()) >= {"36", "16", "9", "4"}  # (κ − 1)(1 − p)/p


def test_json_lines_that_pandas_saved_again_resume(tmp_path):
    run(path := tmp_path / "out.jsonl")
    frame = pd.read_json(path, lines=True).sort_values("lambda_float")
    frame.to_json(path, orient="records", lines=True)
    saved = results(path)
    assert run(path).resumed == 4
    assert results(path) == saved


def test_a_fingerprint_that_was_saved_as_a_number_is_known(tmp_path):
    def resumed():
        return SweepFile(tmp_path / "out.csv", [], ["delay"], "012345678901").resumed([("1",)])

    with resumed() as (_, append):
        append(("1",), [{"delay": "1/2"}])
    pd.read_csv(tmp_path / "out.csv").to_csv(tmp_path / "out.csv", index=False)
    with resumed() as (remaining, _):
        assert remaining == []


def test_a_fraction_that_became_a_date_is_named_and_nothing_changes(tmp_path):
    run(path := tmp_path / "out.csv")
    path.write_text(damaged := path.read_text().replace(",1/20,", ",Jan-20,"))
    with pytest.raises(InputError, match="line 3 has 'Jan-20' for alpha"):
        run(path)
    assert path.read_text() == damaged


def test_rows_that_were_glued_together_come_apart(tmp_path):
    run(path := tmp_path / "out.jsonl")
    path.write_text(path.read_text().replace("\n", "", 1))
    assert run(path).resumed == 4
    check_first_symbol(path)


def test_a_second_writer_is_refused_under_any_name(tmp_path):
    (tmp_path / "link.csv").symlink_to("out.csv")

    class Intruding(AtOnce):
        def submit(self, *task):
            for name in ("out.csv", "link.csv"):
                with pytest.raises(InputError, match="another sweep is writing"):
                    run(tmp_path / name)
            return super().submit(*task)

    run(tmp_path / "out.csv", executor=Intruding())
    check_first_symbol(tmp_path / "out.csv")


def test_sweeps_that_race_for_a_file_lose_no_row(tmp_path):
    def insist(horizon):
        while True:
            try:
                return run(tmp_path / "out.csv", horizons=[horizon])
            except InputError as error:
                if "another sweep" not in str(error):
                    raise

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(insist, range(2, 22)))
    assert len(rows_of(tmp_path / "out.csv")) == 20 * 7


@pytest.mark.parametrize("name", ["sweep.csv", "sweep.jsonl"])
def test_a_sweep_of_format_1_resumes(tmp_path, name):
    (path := tmp_path / name).write_bytes((DATA / "format-1" / name).read_bytes())
    assert sweep(load("first-symbol"), path, **GRID).resumed == 1
    check_first_symbol(path)


@FILES
def test_a_file_from_elsewhere_is_left_as_it_is(tmp_path, name):
    path = tmp_path / name
    sweep(load("second-one"), path, **GRID)
    for content in (path.read_text(), "my notes", '{"horizon": 3}'):
        path.write_text(content)
        with pytest.raises(InputError, match="not from this sweep"):
            sweep(load("first-symbol"), path, **GRID)
        assert path.read_text() == content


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


def test_a_scheduler_that_closes_ends_the_sweep_with_one_line(cli):
    from distributed import LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        finished = threading.Event()

        def close_once_it_has_work():
            while not cluster.scheduler.tasks and not finished.wait(0.01):
                pass
            cluster.close()

        closer = threading.Thread(target=close_once_it_has_work)
        closer.start()
        ended = cli("sweep first-symbol -o out.csv --scheduler", cluster.scheduler_address)
        finished.set()
        closer.join()
    assert ended.refused("scheduler closed", "resume"), ended


@pytest.mark.parametrize("name", ["sweep-bounds.csv", "sweep-bounds.jsonl"])
def test_a_sweep_of_bounds_from_release_0_2_resumes(cli, name):
    stored = (DATA / "release-0.2" / name).read_text()
    Path(name).write_text(stored)
    run = cli(f"sweep line --horizons 20,inf --alpha 5% --gap 1e-2 -o {name}")
    assert "0 solved, 0 failed, 2 done before" in run.err
    assert Path(name).read_text() == stored
