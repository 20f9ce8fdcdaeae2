"""Running one job over many tasks: in this process, in local processes, or on a Dask cluster.

Results come in the order of the tasks, so that where they were computed changes nothing. Each
process keeps its linear algebra to one thread, so that processes do not compete for the cores.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import TypeVar

from threadpoolctl import threadpool_limits

from ghgval.products.base.errors import InputError
from ghgval.validate.runtime.pool import Pool

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

#: Starting a process costs about this much, so each must have at least as much to do.
_PROCESS_START_S = 2.5


class _KeptPool:
    """The local processes that the jobs of one run have in common."""

    def __init__(self) -> None:
        self.pool: Pool | None = None

    def of_at_least(self, workers: int) -> Pool | None:
        """Give the running pool, or a larger one if need be. One worker needs no pool."""
        if workers > (1 if self.pool is None else self.pool.workers):
            self.close()
            self.pool = Pool(workers)
        return self.pool

    def close(self) -> None:
        if self.pool is not None:
            self.pool.close()
            self.pool = None


@dataclass(frozen=True)
class Execution:
    """Where the tasks of a job are run.

    Attributes:
        workers: The number of local processes, of which this process is one. None takes one for
            each core, or fewer if the job is too short to repay starting them.
        scheduler: The address of a Dask scheduler, whose workers then run the tasks.
    """

    workers: int | None = 1
    scheduler: str | None = None
    _kept: _KeptPool | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError("workers must be 1 or more.")
        if self.scheduler and self.workers not in (None, 1):
            raise InputError("Give either --workers or --scheduler.")

    @property
    def on_this_machine(self) -> "Execution":
        """The execution of a job that is not worth sending to a cluster."""
        return Execution() if self.scheduler else self

    @contextmanager
    def keeping_workers(self) -> Iterator["Execution"]:
        """Yield an execution whose local processes stay from one job to the next."""
        with closing(_KeptPool()) as kept:
            yield replace(self, _kept=kept)

    def prepare(self, module: str) -> None:
        """Have kept workers import a module for a later job, while this process goes on.

        If their number was given, they are started for this.
        """
        if self._kept is None:
            return
        pool = self._kept.of_at_least(self.workers or 1)
        if pool is not None:
            pool.prepare(module)

    def map(
        self,
        job: Callable[[_Task], _Result],
        tasks: Sequence[_Task],
        seconds: float,
        meanwhile: Callable[[], object] | None = None,
    ) -> Iterator[_Result]:
        """Apply a job to each task.

        Args:
            job: A function of one task. It is pickled, and sent once to each worker.
            tasks: The inputs of the job, which must be picklable too.
            seconds: A guess at how long all the tasks would take on one core.
            meanwhile: Other work that this process does once, before the first result. Local
                workers have their first tasks by then.

        Yields:
            The results, in the order of the tasks. Work begins when the first is asked for. Unless
            the workers are kept, they end when the iterator is exhausted.
        """
        workers = self.workers or min(_available_cores(), int(seconds / _PROCESS_START_S))
        with closing(_KeptPool()) as for_this_job, threadpool_limits(1):
            pool = None
            if not self.scheduler and len(tasks) > 1:
                pool = (self._kept or for_this_job).of_at_least(min(workers, len(tasks)))
            if pool is not None:
                yield from pool.map(job, tasks, meanwhile)
                return
            if meanwhile is not None:
                meanwhile()
            if self.scheduler and tasks:
                # This loads the readers, which must wait until local workers have been started.
                from ghgval.validate.runtime.cluster import map_on_cluster

                yield from map_on_cluster(job, tasks, self.scheduler)
            else:
                yield from map(job, tasks)


def _available_cores() -> int:
    """Count the cores that this process may use, which a batch system may have limited."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
