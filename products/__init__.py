"""The data model, a reader for each format, and the stored result.

`open_readers` reads a file of any known format, and `open_result` loads a saved validation. To add
a format, subclass `Reader`. It takes variables from a `DataFile`, and builds its vertical profiles
with `make_kernels`, `make_profiles` or `make_priors`.
"""

from typing import TYPE_CHECKING, Any

from ghgval.products.base.loading import public_name

if TYPE_CHECKING:
    from ghgval.products.base.errors import InputError
    from ghgval.products.datamodel.records import Status, make_kernels, make_priors, make_profiles
    from ghgval.products.io.datafile import DataFile
    from ghgval.products.readers.base import Reader
    from ghgval.products.readers.options import ReadOptions
    from ghgval.products.readers.registry import open_readers
    from ghgval.products.result.files import Result, open_result
    from ghgval.products.writers.l2_profile import write_profile_l2

__all__ = [
    "DataFile",
    "InputError",
    "ReadOptions",
    "Reader",
    "Result",
    "Status",
    "make_kernels",
    "make_priors",
    "make_profiles",
    "open_readers",
    "open_result",
    "write_profile_l2",
]

#: The module of each public name. They load on first use, since opening a result needs no reader.
_MODULES = {
    "DataFile": "io.datafile",
    "InputError": "base.errors",
    "ReadOptions": "readers.options",
    "Reader": "readers.base",
    "Result": "result.files",
    "Status": "datamodel.records",
    "make_kernels": "datamodel.records",
    "make_priors": "datamodel.records",
    "make_profiles": "datamodel.records",
    "open_readers": "readers.registry",
    "open_result": "result.files",
    "write_profile_l2": "writers.l2_profile",
}


def __getattr__(name: str) -> Any:
    """Import a public name when it is first asked for."""
    return public_name(__name__, _MODULES, name)


def __dir__() -> list[str]:
    """List the public names before they are imported, so that tab completion finds them."""
    return sorted({*globals(), *__all__})
