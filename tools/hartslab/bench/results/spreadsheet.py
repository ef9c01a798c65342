"""Reads text as editors, terminals and spreadsheets save it, and not only as we wrote it."""

import csv
import io
import math
import re
from typing import Iterable, Optional

GROUPED = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?")  # as in 1,234
POINT_GROUPED = re.compile(r"[1-9]\d{0,2}(\.\d{3})+")  # the same, in much of Europe
DECIMAL_COMMA = re.compile(r"-?\d+,\d+([eE][-+]?\d+)?")
PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def separator_of(text: str) -> str:
    """The heading, which has the column `repeats`, shows what separates cells."""
    heading = re.search(r'(?im)^(?!"?#).*?([,;\t|]) *"? *repeats\b', text)
    return heading[1] if heading else ","


def split_cells(text: str, separator: str) -> list[list[str]]:
    """The cells of each line that has any, without the empty ones that pad it.

    A `#` line is one cell, although a spreadsheet has cut it at its commas."""
    lines = []
    for line in io.StringIO(text, newline=None):
        cells: list[str] = next(csv.reader([line], delimiter=separator), [])
        while cells and not cells[-1].strip():
            cells.pop()
        if cells and cells[0].lstrip().startswith("#"):
            cells = [",".join(cells)]
        lines += [[cell.strip().strip('"') for cell in cells]] if cells else []
    return lines


class Numbers:
    """How one file writes its numbers. 1,234 is read only if the others show what a comma is,
    and so is 1.234 in a file that is not separated by commas."""

    def __init__(self, cells: Iterable[str], separator: str) -> None:
        cells = list(cells)
        self.point_is_decimal = separator == "," or any(
            "." in cell and not POINT_GROUPED.fullmatch(cell) for cell in cells)
        self.comma_is_decimal = any(DECIMAL_COMMA.fullmatch(cell) and not GROUPED.fullmatch(cell)
                                    for cell in cells)
        self.comma_groups = not self.comma_is_decimal and any(
            cell.count(",") > 1 or "." in cell for cell in cells)

    def read(self, cell: str) -> Optional[str]:
        """The number as we would write it, or None."""
        if "." in cell and (self.comma_is_decimal or not self.point_is_decimal):
            return None
        if self.comma_is_decimal:
            cell = cell.replace(",", ".")
        elif self.comma_groups and GROUPED.fullmatch(cell):
            cell = cell.replace(",", "")
        return cell if PLAIN.fullmatch(cell) and math.isfinite(float(cell)) else None
