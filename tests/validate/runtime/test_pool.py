"""Local processes that share a job with the calling one."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pytest

from ghgval.products import InputError
from ghgval.validate.runtime.workers import Execution


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """The folder for temporary files, with this module within the reach of a new process."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "pool_jobs.py").write_text(JOBS)
    return folder


JOBS = """
import os, time
from multiprocessing import parent_process
from ghgval.products import InputError

def square(number):
    return number**2, os.getpid()

def refuse(number):
    if parent_process():
        time.sleep(0.2)
    raise InputError(f"task {number}")

def die_in_helper(number):
    if parent_process():
        os._exit(1)

def wait(number):
    if parent_process():
        print(os.getpid(), flush=True)
    time.sleep(60)
"""


@pytest.fixture
def jobs():
    import pool_jobs

    return pool_jobs


def test_two_workers_are_this_process_and_one_more_for_all_jobs_of_a_run(jobs, scratch):
    with Execution(2).keeping_workers() as execution:
        first = list(execution.map(jobs.square, range(100), seconds=0))
        second = list(execution.map(jobs.square, range(3), seconds=0))
    assert [square for square, _ in first] == [number**2 for number in range(100)]
    processes = {process for _, process in first}
    assert len(processes) == 2
    assert os.getpid() in processes
    # The first task of a job always goes to a helper.
    assert second[0] == first[0]
    assert list(scratch.iterdir()) == []


def test_the_error_is_that_of_the_first_task_although_a_later_one_fails_sooner(jobs, scratch):
    with pytest.raises(InputError, match=r"task 0$"):
        list(Execution(2).map(jobs.refuse, range(6), seconds=0))
    assert list(scratch.iterdir()) == []


def test_a_helper_that_dies_is_reported(jobs):
    with pytest.raises(InputError, match="A worker process ended early"):
        list(Execution(2).map(jobs.die_in_helper, range(40), seconds=0))


def is_running(process_id):
    status = Path(f"/proc/{process_id}/status")
    try:
        return "zombie" not in status.read_text()
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="It looks for the process in /proc.")
def test_a_killed_run_leaves_no_helper_and_no_file(tmp_path, scratch):
    script = (
        "import pool_jobs; from ghgval.validate.runtime.workers import Execution; "
        "list(Execution(2).map(pool_jobs.wait, range(2), 0))"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(scratch)},
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as run:
        helper = int(run.stdout.readline())
        assert list(scratch.iterdir()) != []
        run.send_signal(signal.SIGKILL)
    deadline = time.monotonic() + 30
    while is_running(helper) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not is_running(helper)
    assert list(scratch.iterdir()) == []


@pytest.mark.parametrize(("workers", "task_count"), [(1, 3), (2, 0), (2, 9)])
def test_other_work_is_done_once_before_the_first_result(jobs, workers, task_count):
    events = []
    other_work = partial(events.append, "other work")
    for square, _ in Execution(workers).map(jobs.square, range(task_count), 0, other_work):
        events.append(square)
    assert events == ["other work", *(number**2 for number in range(task_count))]
