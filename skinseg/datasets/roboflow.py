"""The _classes.csv beside Roboflow's semantic masks: a grey value and a name on each line."""

import csv
import re

from skinseg.datasets.classes import LabelClass, as_number
from skinseg.datasets.documents import Malformed

_HEADER = re.compile(r'^"?\s*pixel[ _]?value\s*"?\s*([,;\t|])', re.IGNORECASE)


def read_classes_csv(text: str) -> list[LabelClass]:
    lines = text.splitlines()
    headers = (
        (at, found) for at, line in enumerate(lines, 1) if (found := _HEADER.match(line[:99]))
    )
    start, header = next(headers, (0, None))
    if header is None:
        raise Malformed('it lacks the header "Pixel Value, Class"')
    classes = []
    rows = csv.reader(lines[start:], delimiter=header[1], skipinitialspace=True)
    try:
        for row in rows:
            if not (cells := [cell.strip() for cell in row if cell.strip()]):
                continue
            if len(cells) != 2 or (number := as_number(cells[0])) is None:
                raise Malformed(f"line {start + rows.line_num} is not a grey value and a name")
            classes.append(LabelClass(cells[1], number))
    except csv.Error as error:
        raise Malformed(f"line {start + rows.line_num} is not CSV ({error})") from error
    return classes
