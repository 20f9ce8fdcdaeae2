"""Sending the tasks of a job to the workers of a Dask scheduler."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from ghgval.products.base.errors import InputError
from ghgval.validate.runtime.checkpoints import code_stamp
from ghgval.validate.runtime.pool import PENDING_TASKS_PER_WORKER

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

#: A cluster is given work for at least this many workers, since more may be about to join.
_MIN_CLUSTER_WORKERS = 4
_CONNECT_TIMEOUT_S = 20
#: Neither netCDF nor a thread limit can be shared between the threads of a Dask worker.
_ONE_TASK_AT_A_TIME = threading.Lock()


class _Opaque:
    """A wrapper that keeps Dask from searching its content for collections and tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def itself(self) -> "_Opaque":
        return self


def map_on_cluster(
    job: Callable[[_Task], _Result], tasks: Sequence[_Task], address: str
) -> Iterator[_Result]:
    """Yield the results of a job in the order of its tasks, from the scheduler at an address."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. Install the extra: pip install ".[cluster]"'
        ) from error
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers there. Start `dask scheduler`."
        ) from error
    with client:
        # Dask computes a task again if its worker dies, whereas scattered data would be lost.
        job_future = client.submit(_Opaque(job).itself, pure=False)
        submit = partial(_submit_to_cluster, client, job_future)
        try:
            yield from _results_in_order(submit, tasks, partial(_count_cluster_workers, client))
        except distributed.KilledWorker as error:
            raise InputError(
                f"{address}: one task ended several workers. Give them more memory."
            ) from error


def _results_in_order(
    submit: Callable[[_Task], Any], tasks: Sequence[_Task], count_workers: Callable[[], int]
) -> Iterator[Any]:
    """Submit tasks a few ahead of the workers, and yield the results in the order of the tasks.

    `submit` returns a future. The workers are counted anew each time, since a cluster may grow.
    """
    pending: deque[Any] = deque()
    for task in tasks:
        pending.append(submit(task))
        if len(pending) > PENDING_TASKS_PER_WORKER * count_workers():
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _count_cluster_workers(client: Any) -> int:
    return max(len(client.nthreads()), _MIN_CLUSTER_WORKERS)


def _submit_to_cluster(client: Any, job_future: Any, task: object) -> Any:
    return client.submit(_run_on_cluster, job_future, _Opaque(task), code_stamp(), pure=False)


def _run_on_cluster(job: _Opaque, task: _Opaque, client_code_stamp: str) -> Any:
    if client_code_stamp != code_stamp():
        raise InputError("A Dask worker has another version of ghgval. Install the same on all.")
    with _ONE_TASK_AT_A_TIME, threadpool_limits(1):
        return job.content(task.content)
