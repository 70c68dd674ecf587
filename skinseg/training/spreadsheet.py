"""CSV files that open safely in a spreadsheet."""

import codecs
import csv
from collections.abc import Iterable, Mapping
from pathlib import Path

from skinseg import outputs


def _as_text(cell: object) -> object:
    """Keep a name from being read as a formula."""
    if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r\n")):
        return f"'{cell}"
    return cell


def write_csv(path: Path, rows: Iterable[Mapping[str, object]]) -> None:
    """The keys of the first row are the header."""
    plain = True
    with outputs.writing(path, named=True) as temporary:
        with open(temporary, "w", encoding="utf-8", errors="replace", newline="") as file:
            writer = csv.writer(file)
            for index, row in enumerate(rows):
                if index == 0:
                    writer.writerow(row)
                writer.writerow(map(_as_text, row.values()))
                plain = plain and all(v.isascii() for v in row.values() if isinstance(v, str))
        if not plain:  # Excel needs the byte-order mark to read other letters than ASCII
            temporary.write_bytes(codecs.BOM_UTF8 + temporary.read_bytes())
