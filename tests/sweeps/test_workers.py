import importlib
import os
import shutil
import subprocess
import sys

import pytest

from exacttst import ExactTSTError, load, sweep
from exacttst.sweeps.workers import in_processes

TASKS = """
import os, pickle, time

def answer(task):
    if task == "die while answering":
        os.write(1, pickle.dumps("an answer")[:-4])
    if task.startswith("die"):
        os._exit(7)
    if task == "linger":
        time.sleep(600)
    return os.getpid()
"""

SCRIPT = """
import multiprocessing, sys
import exacttst

def solved(name):
    return exacttst.sweep(exacttst.load("first-symbol"), name, horizons=[2, 3], jobs=1).solved

multiprocessing.set_start_method("spawn", force=True)
if sys.argv[1] == "plain":
    print(solved("out.csv"))
elif __name__ == "__main__":
    with multiprocessing.Pool(1) as pool:
        print(pool.apply(solved, ["out.csv"]))
"""


@pytest.fixture
def answer(tmp_path, monkeypatch):
    (tmp_path / "worker_tasks.py").write_text(TASKS)
    monkeypatch.syspath_prepend(tmp_path)
    return importlib.import_module("worker_tasks").answer


@pytest.mark.parametrize("death", ["die at once", "die while answering"])
def test_a_worker_that_dies_loses_no_other_task(answer, death):
    outcomes = dict(in_processes(answer, ["a", death, "b", "c", "d"], 2))
    assert str(outcomes.pop(death)) == "its process ended with exit status 7"
    assert sorted(outcomes) == ["a", "b", "c", "d"]
    assert all(isinstance(pid, int) for pid in outcomes.values())


def test_closing_ends_a_busy_worker(answer):
    outcomes = in_processes(answer, ["a", "linger"], 1)
    _, pid = next(outcomes)
    outcomes.close()
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


def test_workers_that_cannot_start_are_an_error_and_not_failed_points(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", shutil.which("false"))
    with pytest.raises(ExactTSTError, match="a worker could not start"):
        sweep(load("first-symbol"), tmp_path / "out.csv")


@pytest.mark.parametrize("place", ["plain", "pool"])
def test_a_sweep_works_in_an_unguarded_script_under_spawn_and_in_a_pool(tmp_path, place):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py", place], cwd=tmp_path, capture_output=True)
    assert (done.stdout, done.stderr) == (b"2\n", b"")


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_one_usable_core_gets_one_worker(tmp_path, monkeypatch):
    started, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(a) or start(*a, **k))
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        summary = sweep(load("first-symbol"), tmp_path / "out.csv", horizons=range(2, 8))
    finally:
        os.sched_setaffinity(0, cores)
    assert (summary.solved, len(started)) == (6, 1)
