"""Reading and writing the netCDF and CSV files of a result."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pandas.api.types import infer_dtype

from ghgval.products.base.arrays import Array, Floats
from ghgval.products.base.errors import InputError
from ghgval.products.base.pieces import array_pieces, joined_array, slices
from ghgval.products.base.spill import is_long, joined_columns
from ghgval.products.io.netcdf_writing import small_chunk_cache, write_in_pieces

#: How a text begins that a spreadsheet would run as a formula.
_START_OF_A_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NEEDS_QUOTES = re.compile(r'[,"\n\r]')
_EPOCH = np.datetime64("1970-01-01", "ms")
_TIME_ATTRIBUTES = {"units": "milliseconds since 1970-01-01", "calendar": "standard"}
_ASCII_LETTERS = 128
#: Shorter variables of times or text are left to xarray.
_LEAST_ENCODED_HERE = 100
_NUMBER_FORMAT = "%.10g"
#: As text, a row of match-ups takes some kilobytes.
_CSV_ROWS_AT_A_TIME = 10_000


def load_netcdf(path: Path) -> xr.Dataset:
    """Read a netCDF file of a result. Long variables are mapped from a temporary file.

    Raises:
        InputError: The file is missing or damaged.
    """
    try:
        with small_chunk_cache(), xr.open_dataset(path, engine="netcdf4", cache=False) as dataset:
            _map_long_variables(dataset)
            return dataset.load()
    except (OSError, RuntimeError) as error:
        raise InputError(f"{path}: it is missing or damaged. Run the study again.") from error


def _map_long_variables(dataset: xr.Dataset) -> None:
    long = {
        str(name): variable
        for name, variable in dataset.variables.items()
        if variable.dims == ("sounding",) and is_long(variable.size)
    }
    columns = {name: (_read_pieces(each), _mapped_dtype(each)) for name, each in long.items()}
    for name, values in joined_columns(columns, dataset.sizes.get("sounding", 0)).items():
        long[name].data = values


def _read_pieces(variable: xr.Variable) -> Iterator[Array]:
    return (variable[rows].values for rows in slices(variable.size))


def _mapped_dtype(variable: xr.Variable) -> np.dtype[Any]:
    """Give text the fixed width that it has in the file, since Python objects cannot be mapped."""
    if variable.dtype.kind == "O" and "char_dim_name" in variable.encoding:
        return np.dtype(f"U{variable.encoding['original_shape'][-1]}")
    dtype: np.dtype[Any] = variable.dtype
    return dtype


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    """Write a dataset as compressed netCDF that follows the CF conventions.

    Raises:
        OSError: The file cannot be written.
    """
    encoding = {name: _encoding(variable) for name, variable in dataset.variables.items()}
    encoded = {}
    for name, variable in dataset.variables.items():
        # xarray would encode these whole, and make a Python object of every text.
        if variable.ndim != 1 or variable.size < _LEAST_ENCODED_HERE or name in dataset.sizes:
            continue
        if variable.dtype.kind == "M":
            encoded[name] = _encoded_times(variable)
            encoding[name] = {}
        elif variable.dtype.kind in "OU":
            encoded[name] = _encoded_text(variable)
    dataset = dataset.assign(encoded)
    for name in encoding:
        if name in dataset.sizes:
            encoding[name]["_FillValue"] = None  # CF allows a coordinate no fill value
    write_in_pieces(dataset, path, encoding)


def _encoded_times(variable: xr.Variable) -> xr.Variable:
    one_ms = np.timedelta64(1, "ms")
    elapsed_ms = ((part - _EPOCH) / one_ms for part in array_pieces(variable.values))
    encoded = joined_array(elapsed_ms, variable.size)
    return xr.Variable(variable.dims, encoded, variable.attrs | _TIME_ATTRIBUTES)


def _encoded_text(variable: xr.Variable) -> xr.Variable:
    values = variable.values
    width = max(_as_bytes(part).itemsize for part in array_pieces(values))
    encoded = joined_array(map(_as_bytes, array_pieces(values)), len(values), f"S{width}")
    return xr.Variable(variable.dims, encoded, variable.attrs | {"_Encoding": "utf-8"})


def _as_bytes(text: Array) -> Array:
    """Encode text as UTF-8, in which ASCII is the same numbers in fewer bits."""
    text = np.ascontiguousarray(text, dtype=str)
    width = max(int(np.strings.str_len(text).max()), 1)
    letters = text.view(np.uint32).reshape(len(text), -1)[:, :width]
    if letters.max() < _ASCII_LETTERS:
        return letters.astype(np.uint8).view(f"S{width}").ravel()
    return np.strings.encode(text)


def _encoding(variable: xr.Variable) -> dict[str, Any]:
    if np.issubdtype(variable.dtype, np.datetime64):
        return _TIME_ATTRIBUTES | {"dtype": "f8"}
    encoding: dict[str, Any] = {"zlib": True, "complevel": 1}
    is_text = variable.dtype.kind in "OUS"
    if is_text:
        encoding["dtype"] = "S1"  # characters can be compressed, and strings cannot
    return encoding


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table for a spreadsheet, with times in ISO 8601 and numbers to 10 digits.

    Text that begins like a formula gets an apostrophe before it, so that it is not run.
    """
    with path.open("w", encoding="utf-8", newline="") as stream:
        stream.write(",".join(map(_quoted, table.columns)) + "\n")
        for first in range(0, len(table), _CSV_ROWS_AT_A_TIME):
            rows = table.iloc[first : first + _CSV_ROWS_AT_A_TIME]
            columns = [_cells(column) for _, column in rows.items()]
            stream.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def _cells(column: "pd.Series[Any]") -> list[str]:
    """Give the text of each entry of a column. That of a missing one is empty."""
    if column.dtype.kind == "M":
        texts = np.datetime_as_string(column.to_numpy(), unit="ms", timezone="UTC")
    elif column.dtype.kind == "f":
        texts = _as_text(column.to_numpy(dtype=float))
    elif column.dtype == object and infer_dtype(column) != "string":
        # Entries of several types may be equal, as 1 and True are, and still differ as text.
        texts = np.where(column.isna(), "", [_cell(entry) for entry in column])
    else:
        places, distinct = pd.factorize(column)
        texts = np.array([*map(_cell, distinct), ""], dtype=object)[places]
    return list(texts.tolist())


def _cell(entry: object) -> str:
    is_formula = isinstance(entry, str) and _START_OF_A_FORMULA.match(entry)
    return _quoted(f"'{entry}" if is_formula else str(entry))


def _quoted(text: str) -> str:
    """Put a text in quotation marks if it has a character that would end its cell."""
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _as_text(values: Floats) -> Array:
    """Write numbers as `write_csv` does. Each is formatted only once, as many are repeated."""
    places, bits = pd.factorize(np.ascontiguousarray(values).view(np.int64))
    distinct = bits.view(np.float64)
    texts = (f"{_NUMBER_FORMAT} " * len(distinct)) % tuple(distinct.tolist())
    formatted = np.array(texts.split(), dtype=object)
    formatted[np.isnan(distinct)] = ""
    return np.asarray(formatted[places])
