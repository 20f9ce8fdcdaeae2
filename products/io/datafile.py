"""Named variables in a file, whatever its encoding."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import numpy as np

from ghgval.products.base import limits
from ghgval.products.base.arrays import Array, Flags, Floats, Ints
from ghgval.products.base.errors import InputError, suggestion

#: The attribute that gives the form of times which the file itself stores as times, not as text.
TIME_PATTERN = "ghgval_time_pattern"
_FILL_ATTRIBUTES = ("_FillValue", "missing_value", "invalidValue")
# netCDF fills what was never written with 9.97e36, which lies between these in either precision.
_DEFAULT_FILL_LOW = 9.9e36
_DEFAULT_FILL_HIGH = 1e37
#: A declared fill may have another precision than its variable, and differ by this share.
_FILL_TOLERANCE = 1e-7
#: One variable may grow this many times more than an archive, since fill compresses very well.
_EXTRA_EXPANSION_OF_A_VARIABLE = 5
#: Reading through a shorter gap between two wanted rows is faster than starting a new read.
_ROWS_WORTH_SKIPPING = 2048


class DataFile(ABC):
    """An open file of named variables, which looks the same for HDF5, netCDF, text and Excel.

    A `Reader` gets one as `self.file`. Variables are named by their path, such as
    "Sounding/altitude", and the variables of a table are its columns. Get a variable's path from
    `find`, `require` or `lookup`, and then read it with `numbers`, `rows` or `text`. The methods
    that take a `name` expect the exact path of a variable that exists.

    A subclass for another encoding implements `names`, `shape`, `stored` and `raw_attribute`.

    Attributes:
        label: What messages call the file. It is the path, followed by the member's name if the
            file is inside an archive.
        remarks: What the user should be told about how the file was decoded. The reader adds
            these sentences to its notes.
    """

    def __init__(self, label: str) -> None:
        """Start a file that has no remarks yet.

        Args:
            label: What messages call the file.
        """
        self.label = label
        self.remarks: list[str] = []

    @abstractmethod
    def names(self) -> Iterable[str]:
        """List the variables of the file, in all its groups.

        Returns:
            The path of each variable. To test for a single one, `holds` is faster.
        """

    @abstractmethod
    def shape(self, name: str) -> tuple[int, ...]:
        """Give the shape of a variable.

        Args:
            name: The path of the variable.

        Returns:
            The length of each axis. A scalar has the shape ().
        """

    @abstractmethod
    def stored(self, name: str, index: Any = ...) -> Array:
        """Read a variable exactly as it is stored, with no fill masked and no factor applied.

        Args:
            name: The path of the variable.
            index: The part to read, such as `np.s_[10:20, 0]`. The default is all of it.

        Returns:
            An array of the stored type. The cells of a text table are strings.

        Raises:
            InputError: If the variable is damaged or too large.
        """

    @abstractmethod
    def raw_attribute(self, name: str | None, key: str) -> Any:
        """Read an attribute in the type in which it is stored.

        Args:
            name: The path of a variable, or None for an attribute of the whole file.
            key: The name of the attribute.

        Returns:
            A string, bytes, a number or an array. None if there is no such attribute.
        """

    def check_size(self, name: str, index: Any, item_bytes: int, file_bytes: int) -> None:
        """Refuse to read more of a variable than a sound file of this size could hold.

        A subclass calls this in `stored`, since a damaged header can declare any shape.

        Args:
            name: The path of the variable.
            index: The part that is about to be read.
            item_bytes: The size of one element.
            file_bytes: The size of the whole file.

        Raises:
            InputError: If that part is too large.
        """
        shape = self.shape(name)
        if math.prod(shape) * item_bytes <= limits.ALWAYS_ALLOWED_BYTES:
            return
        # A broadcast array can be indexed like the variable, and takes no memory.
        element_count = np.broadcast_to(np.int8(0), shape)[index].size
        plausible_bytes = limits.most_unpacked(_EXTRA_EXPANSION_OF_A_VARIABLE * file_bytes)
        limits.refuse_above(
            self.label,
            amount=element_count * item_bytes,
            limit=min(limits.ARRAY_BYTES, plausible_bytes),
            what=f"bytes in '{name}'",
            remedy="Check the file, or split it",
        )

    def close(self) -> None:
        """Release the file. Whatever opened it calls this, so a reader does not."""
        return

    def holds(self, name: str) -> bool:
        """Tell whether the file has a variable.

        Args:
            name: The path to look for.

        Returns:
            True if a variable has exactly this path.
        """
        return name in self.names()

    @property
    def stem(self) -> str:
        """The name of the file, without its folder, its extension and any ".gz"."""
        return PurePath(self.label.removesuffix(".gz")).stem

    def error(self, cause: str) -> InputError:
        """Make the error for a fault in this file, to be used as `raise file.error(...)`.

        Args:
            cause: The fault and then its remedy, such as "it has no times. Get the file again".

        Returns:
            An error whose message begins with the file's label and ends as a sentence does.
        """
        if cause.endswith("?"):
            return InputError(f"{self.label}: {cause}")
        return InputError(f"{self.label}: {cause.rstrip('.')}.")

    def find(self, *names: str) -> str | None:
        """Find a variable that the file may lack.

        Subsetting services flatten groups, so "Sounding/altitude" also finds "Sounding_altitude".

        Args:
            *names: The paths that the variable may have, the preferred one first.

        Returns:
            The path in this file of the first that exists, or None.
        """
        for name in names:
            if self.holds(name):
                return name
            flattened = name.replace("/", "_")
            if flattened != name and self.holds(flattened):
                return flattened
        return None

    def require(self, *names: str) -> str:
        """Find a variable that the file must have, in the way that `find` does.

        Args:
            *names: The paths that the variable may have, the preferred one first.

        Returns:
            The path in this file of the first that exists.

        Raises:
            InputError: If none exists.
        """
        found = self.find(*names)
        if not found:
            raise self.error(f"it has no variable '{names[0]}'. Get a copy that includes it")
        return found

    def lookup(self, name: str) -> str:
        """Find the variable that a user means, who may leave out its group.

        Args:
            name: A path, or the last part of one, in any letter case.

        Returns:
            The path of the variable. A match of the whole path wins over a match of its end.

        Raises:
            InputError: If there is no such variable, or more than one.
        """
        wanted = name.strip().lstrip("/")
        exact = self.find(wanted)
        if exact:
            return exact
        wanted = wanted.lower()
        paths = list(self.names())
        matches = [path for path in paths if path.lower() in (wanted, wanted.replace("/", "_"))]
        if not matches:
            matches = [path for path in paths if path.lower().endswith(f"/{wanted}")]
        if len(matches) > 1:
            raise self.error(f"'{name}' may be any of {', '.join(matches)}. Give the one you mean")
        if not matches:
            raise self.error(f"it has no variable or column '{name}'. {suggestion(name, paths)}")
        return matches[0]

    def attribute(self, name: str | None, *keys: str) -> str:
        """Read an attribute as text.

        Args:
            name: The path of a variable, or None for an attribute of the whole file.
            *keys: The names that the attribute may have, the preferred one first.

        Returns:
            The first that is not blank, stripped, or else an empty string. An array gives only its
            first element.
        """
        for key in keys:
            value = self.raw_attribute(name, key)
            if value is None or np.size(value) == 0:
                continue
            first = np.ravel(value)[0]
            text = first.decode(errors="replace") if isinstance(first, bytes) else str(first)
            if text.strip():
                return text.strip()
        return ""

    def unit(self, name: str) -> str:
        """Read the unit of a variable.

        Args:
            name: The path of the variable.

        Returns:
            The label as the file spells it, or an empty string if there is none.
        """
        return self.attribute(name, "units", "unit")

    def is_text(self, name: str) -> bool:
        """Tell whether a variable is stored as characters.

        Args:
            name: The path of the variable.

        Returns:
            True for strings and arrays of characters, and so for every column of a text table.
        """
        is_scalar = self.shape(name) == ()
        sample = self.stored(name) if is_scalar else self.stored(name, slice(0, 1))
        return sample.dtype.kind in "OSU"

    def packed(self, name: str, index: Any) -> Array:
        """Read a variable as numbers, with no fill masked and no factor applied.

        Args:
            name: The path of the variable.
            index: The part to read, or `...` for all of it.

        Returns:
            An array of the stored type, so that long integers such as sounding ids stay exact. The
            cells of a text table become float64.

        Raises:
            InputError: If the variable holds text that is not numbers.
        """
        stored = self.stored(name, index)
        if stored.dtype.kind not in "biuf":
            raise self.error(f"'{name}' holds text where numbers are expected")
        return stored

    def numbers(self, name: str, index: Any = ...) -> Floats:
        """Read a variable as physical values, in the file's own unit.

        Args:
            name: The path of the variable.
            index: The part to read, such as `np.s_[10:20, 0]`. The default is all of it.

        Returns:
            A float64 array, with `scale_factor` and `add_offset` applied. Infinities, netCDF's
            default fill and the fills that the variable declares are NaN.

        Raises:
            InputError: If the variable holds text that is not numbers.
        """
        return self._unpacked(name, self.packed(name, index))

    def rows(self, name: str, rows: Ints) -> Floats:
        """Read some rows of a variable as `numbers` would, and skip the long gaps between them.

        Args:
            name: The path of the variable.
            rows: At least one index into the first axis, in ascending order.

        Returns:
            A float64 array whose first axis has the length of `rows`.

        Raises:
            InputError: If another axis is too long to be the levels of a profile.
        """
        limits.refuse_above(
            self.label,
            amount=max(self.shape(name)[1:], default=0),
            limit=limits.LEVELS,
            what=f"levels in '{name}'",
            remedy="Check the variable",
        )
        after_gaps = np.flatnonzero(np.diff(rows) > _ROWS_WORTH_SKIPPING) + 1
        parts = []
        for nearby_rows in np.split(rows, after_gaps):
            first = nearby_rows[0]
            stretch = self.packed(name, slice(first, nearby_rows[-1] + 1))
            is_whole = len(stretch) == len(nearby_rows) and (np.diff(nearby_rows) == 1).all()
            parts.append(stretch if is_whole else stretch[nearby_rows - first])
        return self._unpacked(name, np.concatenate(parts))

    def text(self, name: str) -> Array:
        """Read a variable as labels, such as the names of sites.

        Args:
            name: The path of the variable.

        Returns:
            One stripped string for each row. The characters of an array (row, character) are
            joined, and numbers are written with all their digits.
        """
        stored = np.atleast_1d(self.stored(name))
        if stored.dtype == "S1" and stored.ndim == 2:
            stored = np.ascontiguousarray(stored).view(f"S{stored.shape[1]}")[:, 0]
        if stored.dtype.kind == "O" and stored.size > 0 and isinstance(stored.flat[0], bytes):
            stored = stored.astype(bytes)
        if stored.dtype.kind == "S":
            stored = np.char.decode(stored, "utf-8", "replace")
        elif stored.dtype.kind == "f":
            stored = np.char.mod("%.17g", stored)
        return np.char.strip(stored.astype(str))

    def _unpacked(self, name: str, stored: Array) -> Floats:
        values = stored.astype(np.float64)
        missing = self._is_missing(name, values, exact=stored.dtype.kind != "f")
        # Classic netCDF has no unsigned types, and marks a signed one that is to be read so.
        if stored.dtype.kind == "i" and self.attribute(name, "_Unsigned").lower() == "true":
            values[values < 0] += 2.0 ** (8 * stored.dtype.itemsize)
        if missing is not None:
            values[missing] = np.nan
        # These are read as text, so that a float32 factor of 0.01 makes exactly 0.5 of 50.
        factor = self.attribute(name, "scale_factor")
        if factor:
            values *= float(factor)
        offset = self.attribute(name, "add_offset")
        if offset:
            values += float(offset)
        return values

    def _is_missing(self, name: str, values: Floats, *, exact: bool) -> Flags | None:
        """Mark infinities and fills, or give None if the range of the values leaves none."""
        tolerance = 0.0 if exact else _FILL_TOLERANCE
        low = np.fmin.reduce(values, axis=None, initial=np.inf)
        high = np.fmax.reduce(values, axis=None, initial=-np.inf)
        missing = None
        if low == -np.inf or high > _DEFAULT_FILL_LOW:
            missing = (values > _DEFAULT_FILL_LOW) & (values < _DEFAULT_FILL_HIGH)
            missing |= np.isinf(values)
        for fill in self._declared_fills(name):
            margin = tolerance * abs(fill)
            if math.isfinite(fill) and low - fill <= margin and fill - high <= margin:
                is_fill = np.abs(values - fill) <= margin
                missing = is_fill if missing is None else missing | is_fill
        return missing

    def _declared_fills(self, name: str) -> list[float]:
        fills = []
        for key in _FILL_ATTRIBUTES:
            attribute = self.raw_attribute(name, key)
            if attribute is None:
                continue
            declared = np.ravel(attribute)
            fills += [float(fill) for fill in declared if isinstance(fill, np.number)]
            if declared.dtype.kind in "SU":  # Some writers give the number as text.
                with suppress(ValueError):
                    fills.append(float(self.attribute(name, key)))
        return fills
