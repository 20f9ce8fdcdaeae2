"""Plain blocks of a text table are split at once, and give what the csv module would."""

import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ghgval.products.io.text import rows
from ghgval.products.io.text.rows import RowError, TextRows

NAMES = ["time", "site", "xco2"]
HEADER = ",".join(NAMES)
PLAIN_LINES = st.sampled_from(["1,a,410", " 2 , b c ,411.5", "3,,", "4,Orléans,\t412"])
ODD_LINES = st.sampled_from(["", " , ,", ",a,413", '5,"a,b",414', "6,a,415,,", "# note", HEADER])


def split(lines):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rows, "_LINES_IN_A_BLOCK", 2)
        return TextRows([HEADER, *lines], header_length=1, delimiter=",", names=NAMES)


@given(st.lists(PLAIN_LINES, min_size=1, max_size=7), st.lists(PLAIN_LINES | ODD_LINES, max_size=6))
def test_cells_and_line_numbers_hold_wherever_the_plain_lines_end(plain, mixed):
    expected = {}
    for number, row in enumerate(csv.reader(plain + mixed), start=2):
        cells = tuple(cell.strip() for cell in row[:3])
        if any(cells) and row != NAMES and not row[0].startswith("#"):
            expected[number] = cells
    table = split(plain + mixed)
    assert table.line_numbers.tolist() == list(expected)
    assert list(zip(*table.columns, strict=True)) == list(expected.values())


def test_a_short_row_is_refused_although_a_long_one_makes_up_for_it():
    with pytest.raises(RowError, match="line 4 cannot be read: it has 2 fields"):
        split(["1,a,410", "2,a,410", "3,410", "4,a,b,410"])
