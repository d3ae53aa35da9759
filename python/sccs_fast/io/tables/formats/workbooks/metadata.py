"""What the readers of workbook metadata share. Rows and columns count from 0."""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

from sccs_fast.io.tables.table import column_letters
from sccs_fast.model import limits
from sccs_fast.model.errors import Fault, InputError

UNCALCULATED = "#a formula that Excel has not calculated"
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
"""The errors of formulas, by their codes in the binary formats."""


@dataclass
class Metadata:
    sheet: str
    texts: dict[tuple[int, int], str] = field(default_factory=dict)
    """Cells to be read as this text, whatever calamine makes of them."""
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    height: int = 0
    width: int = 0

    def reach(self, row: int, column: int) -> None:
        """Count a cell with a value. Refuse one so far out that calamine would exhaust the memory."""
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
        if self.height * self.width > limits.TABLE_CELLS:
            cause = f"with this cell the workbook is over the limit of {limits.TABLE_CELLS:,} cells"
            raise InputError(Fault(f"sheet {self.sheet}, cell {column_letters(column)}{row + 1}", cause))

    def percentage(self, row: int, column: int, value: float) -> None:
        self.texts[row, column] = f"{100 * value:.12g}%"


def is_percent(number: int, code: str = "") -> bool:
    """Whether a number format shows hundredths. 9 and 10 are the built-in ones."""
    return number in (9, 10) or "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)


class Archive:
    """A zipped workbook. Its parts are found whatever their case, and with either kind of slash."""

    def __init__(self, data: bytes) -> None:
        self.zip = zipfile.ZipFile(io.BytesIO(data))
        if sum(entry.file_size for entry in self.zip.infolist()) > limits.UNPACKED_BYTES:
            raise InputError(f"unpacked, it is over the limit of {limits.UNPACKED_BYTES // 2**20} MB")
        self.names = {_part(name): name for name in self.zip.namelist()}

    def read(self, part: str) -> bytes:
        return self.zip.read(self.names[_part(part)])

    def links(self, part: str) -> dict[str, str]:
        """The parts that a part refers to, by their ids and by their types."""
        folder, name = posixpath.split(part)
        if _part(listing := f"{folder}/_rels/{name}.rels") not in self.names:
            return {}
        return {
            key: _part(posixpath.join("/", folder, link.get("Target", "").replace("\\", "/")))
            for link in ElementTree.fromstring(self.read(listing))
            for key in (link.get("Id", ""), link.get("Type", "").rpartition("/")[2])
        }

    def workbook(self) -> str:
        usual = "xl/workbook.bin" if "xl/workbook.bin" in self.names else "xl/workbook.xml"
        return self.links("").get("officeDocument", usual)


def _part(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/").casefold()
