"""A pass over files, in workers if asked, in which what each file yields is saved."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, NamedTuple, Protocol, TypeVar

from ghgval.products.base.cache import stamp_is_reliable
from ghgval.products.base.errors import InputError
from ghgval.validate.pipeline.checkpoint_keys import file_key
from ghgval.validate.runtime.checkpoints import Checkpoints, Saved
from ghgval.validate.runtime.progress import Progress, no_progress
from ghgval.validate.runtime.workers import Execution
from ghgval.validate.sources.provenance import Provenance
from ghgval.validate.sources.reading import seconds_to_read


@dataclass(frozen=True)
class RunOptions:
    """The choices of a run that are not part of its study.

    Attributes:
        execution: Where the files are collocated.
        keep_going: Whether an unreadable file is listed and passed over, and not an error.
        cache: Whether each file's pairs are saved, and taken from an earlier run.
        progress: Shows how many files have been done.
        hash_products: Whether the record of a product's file has its hash, for which all of the
            file must be read.
    """

    execution: Execution = field(default_factory=Execution)
    keep_going: bool = False
    cache: bool = True
    progress: Progress = no_progress
    hash_products: bool = True


class Task(NamedTuple):
    """One path to be worked on, and the number of the checkpoints in which its work is saved."""

    source: int
    path: Path


class _Saveable(Protocol):
    def saved(self) -> Saved: ...


_Work = TypeVar("_Work", bound=_Saveable)


@dataclass(frozen=True)
class FileJob(ABC, Generic[_Work]):
    """The function from a path to what it yields, with all that a worker needs to compute it.

    Attributes:
        checkpoints: The saved work of each source.
        keep_going: Whether an unreadable file is recorded, and is no error.
    """

    checkpoints: Sequence[Checkpoints]
    keep_going: bool

    @abstractmethod
    def compute(self, task: Task) -> _Work:
        """Do the work on one path."""

    @abstractmethod
    def restore(self, saved: Saved) -> _Work:
        """Rebuild the work on one path from its checkpoint."""

    @abstractmethod
    def nothing(self, provenance: Provenance) -> _Work:
        """Stand in for the work on a path that cannot be read."""

    def key(self, task: Task) -> str:
        """Make the key under which the work on a path is saved. It changes when the file does."""
        return file_key(task.path)

    def __call__(self, task: Task) -> _Work:
        """Load the work on one path, or else do it and save it."""
        checkpoints = self.checkpoints[task.source]
        key = self.key(task)
        saved = checkpoints.load(key)
        if saved is not None:
            return self.restore(saved)
        # A file that was written a moment ago could change again without changing its key.
        may_be_saved = checkpoints.enabled and stamp_is_reliable(task.path)
        try:
            work = self.compute(task)
        except InputError as error:
            if not self.keep_going:
                raise
            return self.nothing(Provenance.of_unreadable(task.path, error))
        if may_be_saved and self.key(task) == key:
            checkpoints.save(key, work.saved())
        return work

    def run(self, tasks: Sequence[Task], options: RunOptions, label: str) -> Iterator[_Work]:
        """Yield the work on each task in their order, and show the progress under a label."""
        # Workers get only the files that are not saved yet. The saved ones are loaded here, each
        # in its turn, so that the order of the rows does not depend on what was saved.
        unsaved = [task for task in tasks if not self._is_saved(task)]
        seconds = seconds_to_read([task.path for task in unsaved])
        from_workers = options.execution.map(self, unsaved, seconds)
        given_to_workers = set(unsaved)
        if len(unsaved) < len(tasks):
            label += f", {len(tasks) - len(unsaved)} of them saved"
        for task in options.progress(tasks, len(tasks), label):
            yield next(from_workers) if task in given_to_workers else self(task)
        next(from_workers, None)  # exhausting the iterator ends the workers

    def _is_saved(self, task: Task) -> bool:
        return self.checkpoints[task.source].has(self.key(task))
