"""Splitting the lines of a text table into columns, so that no row is lost unsaid."""

import csv
import io
import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, islice, repeat

import numpy as np

from ghgval.products.base.arrays import Array, Ints

#: What a spreadsheet writes for a formula that has no value, in lower case.
SPREADSHEET_ERRORS = ("#n/a", "#nv", "#value!", "#div/0!", "#num!", "#ref!", "#name?", "#null!")
#: This stands between the cells of a block. In a cell it is replaced.
BETWEEN_CELLS = "\0"
START_OF_NUMBER = re.compile(r"[-+]?\.?\d")

_CELLS_IN_A_BLOCK = 100_000
_LINES_IN_A_BLOCK = 2_000


class RowError(ValueError):
    """A line is no row of the table. The message names the line, the cause and the remedy."""


class TextColumn:
    """The stripped cells of one column.

    Attributes:
        blocks: The cells, some thousands at a time, joined by `BETWEEN_CELLS`. A Python string for
            each cell would take ten times the memory.
    """

    def __init__(self, blocks: Sequence[str] = ()) -> None:
        self.blocks = list(blocks)

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(block.split(BETWEEN_CELLS) for block in self.blocks)

    def contains(self, text: str) -> bool:
        """Tell whether any cell has this text in it."""
        return any(text in block for block in self.blocks)

    def is_ascii(self) -> bool:
        """Tell whether every cell is plain ASCII."""
        return all(block.isascii() for block in self.blocks)

    def all_match(self, pattern: re.Pattern[str]) -> bool:
        """Tell whether a pattern matches the whole of every cell."""
        return all(map(pattern.fullmatch, self))

    def replaced(self, old: str, new: str) -> "TextColumn":
        """Make a column in whose cells one text is replaced by another."""
        return TextColumn([block.replace(old, new) for block in self.blocks])

    def as_array(self) -> Array:
        """Give the cells as an array (row) of strings."""
        count = sum(block.count(BETWEEN_CELLS) + 1 for block in self.blocks)
        width = max(map(len, self), default=0)
        return np.fromiter(self, dtype=f"U{max(width, 1)}", count=count)


class TextRows:
    """The rows of data under a header.

    Blank lines and comments are left out. So are a repeated header and a row that is commented out,
    and the remarks tell of those two.

    Attributes:
        columns: The cells of each column.
        line_numbers: The line of the file (row) on which each row ends, counted from 1.
        remarks: What the user should be told.
    """

    def __init__(
        self, lines: Sequence[str], *, header_length: int, delimiter: str, names: Sequence[str]
    ) -> None:
        """Split the lines that follow the header.

        Args:
            lines: All the lines of the file.
            header_length: The number of lines before the first row of data.
            delimiter: The character between columns. A blank stands for any run of white space.
            names: The names of the columns, in order.

        Raises:
            RowError: A line has too few or too many fields, or a quote in it is not closed.
        """
        self.columns = [TextColumn() for _ in names]
        self.remarks: list[str] = []
        self._header_length = header_length
        self._delimiter = delimiter
        self._names = list(names)
        self._commented_out: list[int] = []
        self._repeated_headers: list[int] = []
        data_lines = islice(lines, header_length, None)
        self._all_marked = all(line[0] == "#" for line in data_lines if line.strip())

        self.line_numbers = self._split(self._blocks_without_comments(lines))
        self._remark_on_lines()

    def _split(self, blocks: Iterator[str]) -> Ints:
        """Fill the columns, and return the line number of each row."""
        last_plain_line = self._header_length
        line_numbers = array("q")
        for block in blocks:
            cells = self._cells_if_plain(block)
            if cells is None:
                # A quote may reach into the next block, so all the rest is read row by row.
                lines = chain.from_iterable(map(io.StringIO, chain([block], blocks)))
                line_numbers = self._split_by_row(lines, last_plain_line)
                break
            self._add_block(cells)
            last_plain_line += len(cells) // len(self._names)
        plain_lines = np.arange(self._header_length, last_plain_line) + 1
        return np.concatenate([plain_lines, np.array(line_numbers, dtype=np.int64)])

    def _cells_if_plain(self, block: str) -> list[str] | None:
        """Split a block at once, if each line is a whole row that needs no closer look."""
        width = len(self._names)
        delimiter = self._delimiter
        if '"' in block or "\r" in block or self._names[-1] in block:
            return None
        rows = block[:-1].split("\n")
        if set(map(str.count, rows, repeat(delimiter))) != {width - 1}:
            return None
        if max(map(len, rows)) > csv.field_size_limit():
            return None
        cells = delimiter.join(rows).split(delimiter)
        # A row may be blank if its first cell is.
        return cells if all(map(str.strip, cells[::width])) else None

    def _split_by_row(self, lines: Iterator[str], lines_before: int) -> "array[int]":
        """Add rows to the columns one by one, and return their line numbers."""
        width = len(self._names)
        line_numbers = array("q")
        # A list for each row would keep Python's garbage collector busy for most of the time.
        cells: list[str] = []
        for number, row in self._numbered_rows(lines, lines_before):
            line_numbers.append(number)
            cells += row[:width]
            if len(cells) >= _CELLS_IN_A_BLOCK:
                self._add_block(cells)
                cells = []
        if cells:
            self._add_block(cells)
        return line_numbers

    def _add_block(self, cells: list[str]) -> None:
        for index, column in enumerate(self.columns):
            in_column = cells[index :: len(self.columns)]
            column.blocks.append(BETWEEN_CELLS.join(map(str.strip, in_column)))

    def _numbered_rows(
        self, lines: Iterator[str], lines_before: int
    ) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        width = len(self._names)
        last_name = self._names[-1]
        number = lines_before
        try:
            for row in reader:
                first_line = number + 1
                number = lines_before + reader.line_num
                if number > first_line:
                    self._refuse_swallowed_rows(row, first_line)
                if not "".join(row).strip():
                    continue
                if len(row) != width:
                    self._check_width(row, number)
                if row[width - 1].strip() == last_name and self._is_header(row):
                    self._repeated_headers.append(number)
                    continue
                yield number, row
        except csv.Error as error:
            raise RowError(
                f"line {number + 1} cannot be read: {error}. Check its quotes"
            ) from error

    def _check_width(self, row: list[str], number: int) -> None:
        width = len(self._names)
        if len(row) < width or "".join(row[width:]).strip():
            raise RowError(
                f"line {number} cannot be read: it has {len(row)} fields, but the header has "
                f"{width}. Correct it, or put # before it to leave it out"
            )

    def _refuse_swallowed_rows(self, row: list[str], first_line: int) -> None:
        """A quoted cell may have several lines, but if one is a row then a quote was left open."""
        for cell in row:
            if any(self._looks_like_a_row(line) for line in cell.split("\n")[1:]):
                raise RowError(
                    f"line {first_line} has a quote that is not closed, and that hides the rows "
                    "after it. Close or delete the quote"
                )

    def _is_header(self, row: list[str]) -> bool:
        # Each of several files that were joined may have begun with a byte-order mark.
        return [cell.strip("\ufeff \t") for cell in row[: len(self._names)]] == self._names

    def _looks_like_a_row(self, line: str) -> bool:
        """Tell whether a line has a cell for each column, and numbers in two of them."""
        cells = split_line(line, self._delimiter)
        width = len(self._names)
        if len(cells) < width or "".join(cells[width:]).strip():
            return False
        return sum(1 for cell in cells if START_OF_NUMBER.match(cell)) >= 2

    def _blocks_without_comments(self, lines: Sequence[str]) -> Iterator[str]:
        """Join the lines of data in blocks. A comment leaves an empty line, so numbers hold."""
        # What follows the last line feed is no line, and would keep its block from being plain.
        stop = len(lines) - 1 if lines and lines[-1] == "" else len(lines)
        for start in range(self._header_length, stop, _LINES_IN_A_BLOCK):
            block = lines[start : min(start + _LINES_IN_A_BLOCK, stop)]
            if self._delimiter == " ":
                block = [" ".join(line.split()) for line in block]
            text = "\n".join(block)
            if "#" in text:
                text = "\n".join(
                    "" if line.startswith("#") and self._is_left_out(line, number) else line
                    for number, line in enumerate(block, start=start + 1)
                )
            yield text.replace(BETWEEN_CELLS, "\ufffd") + "\n"

    def _is_left_out(self, line: str, number: int) -> bool:
        """Judge a line that begins with "#". Its first cell may be "#N/A", or a label as "#12"."""
        if line.partition(self._delimiter)[0].strip().lower() in SPREADSHEET_ERRORS:
            return False
        if not self._looks_like_a_row(line.lstrip("# ")):
            return True
        if self._all_marked:
            return False
        self._commented_out.append(number)
        return True

    def _remark_on_lines(self) -> None:
        if self._commented_out:
            self.remarks.append(
                f"Rows that begin with # were taken for comments and left out: "
                f"{_count_and_first(self._commented_out)}. If they are data, put their first "
                "cells in quotes."
            )
        if self._repeated_headers:
            self.remarks.append(
                f"Lines that repeat the header were left out: "
                f"{_count_and_first(self._repeated_headers)}."
            )
        if self._all_marked and len(self.line_numbers):
            self.remarks.append("Every row begins with #, so they were read as data.")


def split_line(line: str, delimiter: str) -> list[str]:
    """Split one line into its cells. A blank as the delimiter stands for any run of white space."""
    within_limit = line[: csv.field_size_limit()]
    if delimiter == " ":
        within_limit = " ".join(within_limit.split())
    return next(csv.reader([within_limit], delimiter=delimiter, skipinitialspace=True), [])


def _count_and_first(line_numbers: list[int]) -> str:
    return f"{len(line_numbers):,}, the first on line {line_numbers[0]}"
