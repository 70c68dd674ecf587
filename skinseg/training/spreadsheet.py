"""CSV files that open safely in a spreadsheet."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from skinseg.images.files import write_atomically


def _as_text(cell: object) -> object:
    """Keep a name from being read as a formula."""
    if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r\n")):
        return f"'{cell}"
    return cell


def write_csv(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    buffer = io.StringIO()
    csv.writer(buffer).writerows([rows[0], *(map(_as_text, row.values()) for row in rows)])
    text = buffer.getvalue()
    # Excel needs the byte-order mark to read other letters than ASCII.
    write_atomically(path, text.encode("ascii" if text.isascii() else "utf-8-sig", "replace"))
