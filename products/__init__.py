"""The data model, a reader for each format, and the stored result."""

from ghgval.products.datafile import DataFile
from ghgval.products.errors import InputError
from ghgval.products.model import Status, make_kernels, make_priors, make_profiles
from ghgval.products.options import ReadOptions
from ghgval.products.profile_l2 import write_profile_l2
from ghgval.products.readers.base import Reader
from ghgval.products.readers.registry import open_readers
from ghgval.products.result import Result, open_result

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
