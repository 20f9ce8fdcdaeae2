"""Delimited text, as programs and spreadsheets save it."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ghgval.products.arrays import Array
from ghgval.products.datafile import DataFile

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_SEARCH_LINES = 500
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """Text by its byte-order mark, else UTF-8 with any other byte as Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    if encoding == "utf-8-sig":
        text = _STRAY_BYTE.sub(_as_windows_1252, data.decode(encoding, "surrogateescape"))
    else:
        text = data.decode(encoding, "replace")
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")


def _as_windows_1252(stray: re.Match[str]) -> str:
    return bytes([ord(stray.group()) - 0xDC00]).decode("cp1252", "replace")


class TextFile(DataFile):
    """A table whose data are `lines[start:]`. `attributes` go by (column or None, key)."""

    def __init__(
        self,
        label: str,
        lines: list[str],
        start: int,
        delimiter: str,
        names: list[str],
        attributes: Mapping[tuple[str | None, str], Any] | None = None,
    ) -> None:
        super().__init__(label)
        self._lines, self._start, self._delimiter = lines[start:], start, delimiter
        self._names, self._attributes = names, attributes or {}
        self._parsed: pd.DataFrame | None = None

    def names(self) -> Iterable[str]:
        return self._names

    def shape(self, name: str) -> tuple[int, ...]:
        return (len(self._cells()),)

    def raw_attribute(self, name: str | None, key: str) -> Any:
        return self._attributes.get((name, key))

    def stored(self, name: str, index: Any = ...) -> Array:
        return np.asarray(self._column(name).to_numpy(dtype=str)[index])

    def packed(self, name: str, index: Any) -> Array:
        cells = self._column(name)
        plain = cells.str.replace("−", "-")
        if plain.str.contains(",").any():
            plain = self._without_commas(name, plain)
        values = pd.to_numeric(plain, errors="coerce").to_numpy(dtype=np.float64, copy=True)
        unread = cells[np.isnan(values)]
        unread = unread[~unread.str.lower().isin(_MISSING)]
        if len(unread):
            raise self.error(
                f"line {unread.index[0]} has '{unread.iloc[0]}' in column '{name}', "
                "which is not a number. Correct it or leave the cell empty"
            )
        return np.asarray(values[index])

    def _without_commas(self, name: str, cells: pd.Series) -> pd.Series:
        if cells.str.fullmatch(r"[-+]?\d{1,3}(,\d{3})+\.\d*|[^,]*").all():
            return cells.str.replace(",", "")
        if self._delimiter == "," and cells.str.fullmatch(r"[-+]?\d{1,3},\d{3}|[^,]*").all():
            raise self.error(
                f"the commas in column '{name}' may mark decimals or thousands. "
                "Save the numbers with decimal points and without separators"
            )
        return cells.str.replace(",", ".")

    def _column(self, name: str) -> pd.Series:
        if self._names.count(name) > 1:
            raise self.error(f"it has two columns named '{name}'. Rename one")
        return self._cells().iloc[:, self._names.index(name)].str.strip()

    def _cells(self) -> pd.DataFrame:
        """All data rows as text, indexed by line number."""
        if self._parsed is None:
            lines = (
                [" ".join(line.split()) for line in self._lines]
                if self._delimiter == " "
                else self._lines
            )
            stream = io.StringIO("\n".join("" if ln.startswith("#") else ln for ln in lines))
            reader = csv.reader(stream, delimiter=self._delimiter, skipinitialspace=True)
            rows: dict[int, list[str]] = {}
            width = len(self._names)
            try:
                for row in reader:
                    line = self._start + reader.line_num
                    if not "".join(row).strip():
                        continue
                    if len(row) < width or "".join(row[width:]).strip():
                        raise csv.Error(f"it has {len(row)} fields, but the header has {width}")
                    rows[line] = row[:width]
            except csv.Error as error:
                line = self._start + reader.line_num
                raise self.error(f"line {line} cannot be read: {error}. Correct it") from error
            self._parsed = pd.DataFrame(
                list(rows.values()), index=list(rows), columns=range(width), dtype=object
            )
        return self._parsed


def plain_table(label: str, lines: list[str], expected: Collection[str]) -> TextFile:
    """A table whose header is the first line with the most of the `expected` column names."""
    wanted = {name.strip().lower() for name in expected}
    best, best_score = (0, ",", [""]), -1
    for number, line in enumerate(lines[:_HEADER_SEARCH_LINES]):
        line = line.lstrip("# ").rstrip()[:100_000]
        for delimiter in _DELIMITERS if line else ():
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            names = [cell.strip() for cell in cells]
            while len(names) > 1 and not names[-1]:
                names.pop()
            # A real delimiter beats blanks, which would also split a sentence about the columns.
            score = 2 * len(wanted & {name.lower() for name in names})
            score += len(names) > 1 and delimiter != " "
            if score > best_score:
                best, best_score = (number + 1, delimiter, names), score
    return TextFile(label, lines, *best)
