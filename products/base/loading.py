"""Loading libraries late and quickly, since that is much of the time of a small run."""

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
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
    with loading_libraries():
        return getattr(import_module(f"{package}.{modules[name]}"), name)
