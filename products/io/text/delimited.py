"""Delimited text, as programs and spreadsheets save it."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ghgval.products.base import limits
from ghgval.products.base.arrays import Array, Floats
from ghgval.products.base.errors import InputError
from ghgval.products.io.datafile import DataFile
from ghgval.products.io.text.encoding import OTHER_SCRIPT
from ghgval.products.io.text.number_separators import (
    AmbiguousMarkError,
    clear_decimal_marks,
    with_decimal_points,
)
from ghgval.products.io.text.rows import (
    BETWEEN_CELLS,
    SPREADSHEET_ERRORS,
    RowError,
    TextColumn,
    TextRows,
)

_MISSING = frozenset(
    ("", "na", "n/a", "<na>", "nan", "-nan", "null", "none", "-", "--", *SPREADSHEET_ERRORS)
)
#: Fortran fills a field with asterisks if a number does not fit, and a spreadsheet with #.
_OVERFLOW = re.compile(r"\*{3,}|#{3,}")
#: Fortran may write the exponent of a double with a D.
_FORTRAN_DOUBLE = re.compile(r"([-+]?\d*\.\d+)d([-+]\d+)")
_TRUTH_VALUES = {"false": 0.0, "true": 1.0}
_ROWS_SEARCHED_FOR_DECIMAL_MARKS = 200
_ENCODING_REMEDY = 'Set `encoding`, such as "cp1251" or "shift_jis"'


class TextHints(NamedTuple):
    """What helps to read a table whose layout the file does not state.

    Attributes:
        names: The names of columns that may occur, by which the header line is found.
        encoding: The text encoding that the user gave, if any.
        sheet: The sheet of a workbook that the user chose, if any.
    """

    names: Collection[str] = ()
    encoding: str | None = None
    sheet: str | None = None


class TextFile(DataFile):
    """A table of text, whose variables are its columns. Its rows are split when first needed.

    Attributes:
        code_page_guessed: Whether some bytes were not UTF-8, and were read as Windows-1252.
    """

    def __init__(
        self,
        label: str,
        lines: Sequence[str],
        *,
        header_length: int,
        delimiter: str,
        names: list[str],
        attributes: Mapping[tuple[str | None, str], Any],
    ) -> None:
        """Hold a table whose header has been read.

        Args:
            label: What messages call the file.
            lines: All the lines of the file.
            header_length: The number of lines before the first row of data.
            delimiter: The character between columns. A blank stands for any run of white space.
            names: The names of the columns, in order.
            attributes: What the header states, by column and key. The column None is the file.
        """
        super().__init__(label)
        limits.refuse_above(
            label, header_length, limits.HEADER_LINES, "header lines", "Shorten the header"
        )
        limits.refuse_above(label, len(names), limits.COLUMNS, "columns", "Delete some")
        self.code_page_guessed = False
        self._lines = lines
        self._header_length = header_length
        self._delimiter = delimiter
        self._names = names
        self._attributes = attributes

    def names(self) -> Iterable[str]:
        return self._names

    def shape(self, name: str) -> tuple[int, ...]:
        return self._rows.line_numbers.shape

    def raw_attribute(self, name: str | None, key: str) -> Any:
        return self._attributes.get((name, key))

    def lookup(self, name: str) -> str:
        try:
            return super().lookup(name)
        except InputError as error:
            if self.code_page_guessed and not name.isascii():
                raise self.error(
                    f"it has no column '{name}', and is not UTF-8. {_ENCODING_REMEDY}"
                ) from error
            raise

    def is_text(self, name: str) -> bool:
        return True

    def text(self, name: str) -> Array:
        if self.code_page_guessed:
            self._check_guessed_text(name)
        return self.stored(name)

    def cells(self, name: str) -> Iterator[str]:
        """Yield the stripped cells of a column one by one."""
        return iter(self._column(name))

    def stored(self, name: str, index: Any = ...) -> Array:
        return np.asarray(self._column(name).as_array()[index])

    def packed(self, name: str, index: Any) -> Array:
        written = self._column(name)
        plain = self._as_plain_numbers(name, written)
        values = np.empty(self.shape(name))
        start = 0
        for block in plain.blocks:
            cells = np.array(block.split(BETWEEN_CELLS), dtype=object)
            in_block = values[start : start + len(cells)]
            in_block[:] = pd.to_numeric(cells, errors="coerce")
            self._read_words(name, cells, in_block, first_row=start)
            start += len(cells)
        return np.asarray(values[index])

    def _read_words(self, name: str, cells: Array, values: Floats, *, first_row: int) -> None:
        """Fill in the values of the cells that are no plain numbers, or refuse the first such."""
        rows = np.flatnonzero(np.isnan(values))
        word_of_row, words = pd.factorize(cells[rows])
        meanings = [_number_in_word(word) for word in words]
        if None in meanings:
            row = first_row + rows[np.argmax(word_of_row == meanings.index(None))]
            cell = next(islice(self._column(name), row, None))
            raise self.error(
                f"line {self._rows.line_numbers[row]} has '{cell}' in column '{name}', "
                "which is not a number. Correct it or leave the cell empty"
            )
        values[rows] = np.array(meanings, dtype=float)[word_of_row]

    def _check_guessed_text(self, name: str) -> None:
        """Refuse a column that cannot be Windows-1252, and remark on one that may be."""
        column = self._column(name)
        if column.is_ascii():
            return
        other_script = re.compile(OTHER_SCRIPT)
        for row, cell in enumerate(column):
            if other_script.search(cell):
                raise self.error(
                    f"line {self._rows.line_numbers[row]} has text in column '{name}' that is "
                    f"neither UTF-8 nor Western. {_ENCODING_REMEDY}"
                )
        example = next(cell for cell in column if not cell.isascii())
        self.remarks.append(
            f"Text such as '{example}' is not UTF-8, and was read as Windows-1252. If it is "
            "wrong, set `encoding`."
        )

    def _as_plain_numbers(self, name: str, cells: TextColumn) -> TextColumn:
        """Rewrite the cells of a column in the way that a program would write the numbers."""
        if not cells.is_ascii():
            # Typeset numbers have no-break spaces, full-width digits or a true minus sign.
            normalised = [unicodedata.normalize("NFKC", block) for block in cells.blocks]
            cells = TextColumn(normalised).replaced("−", "-")
        try:
            return with_decimal_points(cells, self._decimal_marks, self._delimiter)
        except AmbiguousMarkError as error:
            raise self.error(
                f"the {error.marks} in column '{name}' may mark decimals or thousands. "
                "Save the numbers with decimal points and without separators"
            ) from error

    @cached_property
    def _decimal_marks(self) -> set[str]:
        if all(column.is_ascii() and not column.contains(",") for column in self._rows.columns):
            return set()  # they decide nothing where no cell has a comma
        first_rows = (
            islice(column, _ROWS_SEARCHED_FOR_DECIMAL_MARKS) for column in self._rows.columns
        )
        return clear_decimal_marks(chain.from_iterable(first_rows))

    def _column(self, name: str) -> TextColumn:
        if self._names.count(name) > 1:
            raise self.error(f"it has two columns named '{name}'. Rename one")
        return self._rows.columns[self._names.index(name)]

    @cached_property
    def _rows(self) -> TextRows:
        try:
            rows = TextRows(
                self._lines,
                header_length=self._header_length,
                delimiter=self._delimiter,
                names=self._names,
            )
        except RowError as error:
            raise self.error(str(error)) from error
        self._lines = ()  # The columns now hold all that is needed.
        self.remarks += rows.remarks
        return rows


def _number_in_word(cell: str) -> float | None:
    """Read a cell that is no plain number. NaN means a missing value, and None an unknown word."""
    word = cell.lower()
    if word in _MISSING or _OVERFLOW.fullmatch(word):
        return np.nan
    double = _FORTRAN_DOUBLE.fullmatch(word)
    if double:
        return float(double.expand(r"\1e\2"))
    return _TRUTH_VALUES.get(word)
