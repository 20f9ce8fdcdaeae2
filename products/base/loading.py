"""Loading libraries late and quickly, since that is much of the time of a small run."""

import gc
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from importlib import import_module
from typing import Any


@contextmanager
def loading_libraries() -> Iterator[None]:
    """Pause the garbage collector, which would search the growing libraries again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if gc.get_freeze_count() == 0:
            # This files all objects under the oldest generation, which is seldom searched.
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()


def public_name(package: str, modules: Mapping[str, str], name: str) -> Any:
    """Import one of a package's public names, when it is first asked for.

    Args:
        package: The name of the package.
        modules: The module, inside that package, that defines each public name.
        name: The name that is asked for.

    Raises:
        AttributeError: The package has no such name.
    """
    if name not in modules:
        raise AttributeError(f"module '{package}' has no attribute '{name}'")
    module = f"{package}.{modules[name]}"
    with nullcontext() if module in sys.modules else loading_libraries():
        return getattr(import_module(module), name)
