"""Local processes that share the tasks of a job with this one.

Jobs and results travel through temporary files. A pipe would hold a worker up, since this process
cannot empty it while it is busy with a task of its own.
"""

import atexit
import gc
import os
import pickle
import shutil
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import lru_cache
from importlib import import_module
from multiprocessing import get_context, parent_process
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from uuid import uuid4

from threadpoolctl import threadpool_limits

from ghgval.products.base.errors import InputError
from ghgval.products.base.loading import loading_libraries

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

#: Enough to keep a worker busy, and few enough that finished results do not fill the memory.
PENDING_TASKS_PER_WORKER = 8
#: A helper has this many tasks in hand, so that it does not run out while this process is busy.
_TASKS_IN_HAND = 4


class _Stored(NamedTuple):
    """A value that waits in a file for another process."""

    path: Path

    @classmethod
    def of(cls, value: object, folder: Path) -> "_Stored":
        path = folder / uuid4().hex
        try:
            with path.open("wb") as stream:
                pickle.dump(value, stream, protocol=pickle.HIGHEST_PROTOCOL)
        except OSError as error:
            raise InputError(
                f"{folder.parent}: {error.strerror}, so the workers cannot share their work. Name "
                "another folder in the environment variable TMPDIR, or use one worker."
            ) from error
        return cls(path)

    def load(self) -> Any:
        # The folder is private to this user, so the file is one that we wrote.
        with self.path.open("rb") as stream:
            return pickle.load(stream)


class Pool:
    """Helper processes, which start when they first get something to do, and stay until closed.

    Args:
        workers: The number of processes that work on a job, of which this process is one.
    """

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._helpers = workers - 1
        self._folder = Path(tempfile.mkdtemp(prefix="ghgval-workers-"))
        # Forking would copy the progress bar's thread and the HDF5 library's locks.
        self._executor = ProcessPoolExecutor(
            max_workers=self._helpers,
            mp_context=get_context("spawn"),
            initializer=_start_helper,
            initargs=(self._folder,),
        )

    def prepare(self, module: str) -> None:
        """Have the helpers import a module for the next job, while this process does other work."""
        try:
            for _ in range(self._helpers):
                self._executor.submit(_import, module)
        except BrokenProcessPool as error:
            raise _ended_early() from error

    def map(
        self,
        job: Callable[[_Task], _Result],
        tasks: Sequence[_Task],
        meanwhile: Callable[[], object] | None = None,
    ) -> Iterator[_Result]:
        """Do as `Execution.map` does, for at least one task. Bad input is raised in its turn."""
        stored_job = _Stored.of(job, self._folder)
        begun = 0
        pending: deque[Future[Any]] = deque()
        try:
            while begun < len(tasks) or pending:
                waiting = len(tasks) - begun
                may_begin = waiting > 0 and len(pending) < PENDING_TASKS_PER_WORKER * self.workers
                if may_begin and self._helpers_want(waiting, pending):
                    pending.append(self._executor.submit(_run_in_helper, stored_job, tasks[begun]))
                    begun += 1
                elif meanwhile is not None:
                    meanwhile()
                    meanwhile = None
                elif may_begin and not pending[0].done():
                    pending.append(_run_here(job, tasks[begun]))
                    begun += 1
                else:
                    yield _result_of(pending.popleft())
        except BrokenProcessPool as error:
            raise _ended_early() from error
        stored_job.path.unlink()

    def close(self) -> None:
        """End the helpers once they have finished the tasks in hand, and delete their files."""
        self._executor.shutdown(cancel_futures=True)
        shutil.rmtree(self._folder, ignore_errors=True)

    def _helpers_want(self, waiting: int, pending: deque[Future[Any]]) -> bool:
        """Tell whether the helpers get another task. Near the end they get few, to end together."""
        in_hand = sum(not future.done() for future in pending)
        fair_share = waiting // self.workers
        return in_hand < self._helpers * min(max(fair_share, 1), _TASKS_IN_HAND)


def _ended_early() -> InputError:
    return InputError(
        "A worker process ended early: it ran out of memory, or the calling script lacks "
        '`if __name__ == "__main__":`. Finished work is kept. Try again with fewer workers.'
    )


def _run_here(job: Callable[[_Task], _Result], task: _Task) -> Future[_Result]:
    future: Future[_Result] = Future()
    try:
        future.set_result(job(task))
    except InputError as error:  # it is raised again once the results before it have been taken
        future.set_exception(error)
    return future


def _result_of(future: Future[Any]) -> Any:
    result = future.result()
    if not isinstance(result, _Stored):
        return result
    value = result.load()
    result.path.unlink()
    return value


def _start_helper(folder: Path) -> None:
    atexit.register(gc.freeze)  # a process that ends need not search for garbage first
    threading.Thread(target=_exit_with_parent, args=(folder,), daemon=True).start()


def _exit_with_parent(folder: Path) -> None:
    """Wait for the parent process to end, so that a killed run leaves no helper and no file."""
    parent = parent_process()
    if parent is not None:
        parent.join()
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)


def _import(module: str) -> None:
    with loading_libraries():
        import_module(module)
    gc.freeze()  # the libraries stay to the end, so they need never be searched for garbage


@lru_cache(maxsize=1)
def _loaded_job(stored: _Stored) -> Callable[[Any], Any]:
    with loading_libraries():
        job: Callable[[Any], Any] = stored.load()
    threadpool_limits(1)  # it acts on the libraries that are loaded by now
    return job


def _run_in_helper(job: _Stored, task: object) -> _Stored:
    return _Stored.of(_loaded_job(job)(task), job.path.parent)
