"""Finished work, kept on disk so that it is not done twice. Nothing here is a pickle."""

import io
import json
import sys
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ghgval.products.arrays import Array
from ghgval.products.cache import appearing_whole, cache_folder, fingerprint

#: What is kept of one task: anything that JSON can hold, and arrays by name.
Saved = tuple[Any, Mapping[str, Array]]


@cache
def code_stamp() -> str:
    """A hash of ghgval's own source, so that no other version's work is taken for this one's."""
    root = Path(__file__).parents[1]
    packages = ("products", "collocation", "retrieval", "validate")
    files = sorted(path for name in packages for path in (root / name).rglob("*.py"))
    return fingerprint(*(path.read_bytes() for path in files))


class Store:
    """The work of one kind under one set of settings, by the key of its input."""

    def __init__(self, kind: str, settings: tuple[object, ...], *, used: bool = True) -> None:
        self._folder = cache_folder() / kind / fingerprint(code_stamp(), settings) if used else None

    def load(self, key: str) -> Saved | None:
        """None if the work is not there, or is damaged."""
        with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            if self._folder:
                with np.load(io.BytesIO((self._folder / f"{key}.npz").read_bytes())) as file:
                    arrays = dict(file)
                return json.loads(arrays.pop("").tobytes()), arrays
        return None

    def save(self, key: str, work: Saved) -> None:
        """Keep it, if there is room."""
        if self._folder is None:
            return
        arrays: dict[str, Any] = {
            "": np.frombuffer(json.dumps(work[0]).encode(), np.uint8),
            **work[1],
        }
        try:
            with appearing_whole(self._folder / f"{key}.npz") as scratch:
                np.savez(scratch, allow_pickle=False, **arrays)
        except OSError as error:
            print(
                f"{self._folder}: {error.strerror}, so this run cannot be resumed.", file=sys.stderr
            )
            self._folder = None
