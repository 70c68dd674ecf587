"""The _classes.csv beside Roboflow's semantic masks: a grey value and a name on each line."""

import csv
import re

from skinseg.datasets.classes import LabelClass, name_key
from skinseg.datasets.documents import Malformed, whole

_COLUMNS = "pixel value", "class"


def read_classes_csv(text: str) -> list[LabelClass]:
    lines = text.splitlines()
    start = next((at for at, line in enumerate(lines) if _COLUMNS[0] in name_key(line)), 0)
    separator = re.search(r"[,;\t|]", "".join(lines[start : start + 1]))
    rows = csv.reader(
        lines[start:], delimiter=separator[0] if separator else ",", skipinitialspace=True
    )
    classes = []
    try:
        header = [name_key(cell) for cell in next(rows, [])]
        if not set(_COLUMNS) <= set(header):
            raise Malformed('it lacks the header "Pixel Value, Class"')
        for row in rows:
            if not "".join(row).strip():
                continue
            cells, line = dict(zip(header, row, strict=False)), f"line {start + rows.line_num}"
            value, name = (cells.get(column, "").strip() for column in _COLUMNS)
            if not name:
                raise Malformed(f"{line} names no class")
            classes.append(LabelClass(name, whole(value, f"the pixel value on {line}")))
    except csv.Error as error:
        raise Malformed(f"line {start + rows.line_num} is not CSV ({error})") from error
    return classes
