"""The class lists of VOC folders: CVAT's labelmap.txt and LabelMe's class_names.txt."""

import re
from collections.abc import Iterator

from skinseg.datasets.classes import LabelClass, as_colour, name_key
from skinseg.datasets.documents import Malformed

BORDER_NUMBER, BORDER_COLOUR = 255, (224, 224, 192)  # VOC's unlabelled band around an object

_BACKGROUND = re.compile(r"_*(back ?ground|bg|unlabell?ed|void|(non?|not)[ _-]?skin)_*")
# name:red,green,blue:parts:actions. The name may hold a colon if all four fields are there.
_ENTRY = re.compile(r"([^:]+|.+(?=(?::[^:]*){3}$)):([\d, ]*)(:[^:]*){0,2}")


def read_label_map(text: str) -> list[LabelClass]:
    classes = []
    for number, line in _lines(text):
        entry = _ENTRY.fullmatch(line) if len(line) < 1000 else None
        colour = as_colour(entry[2]) if entry else None
        if not entry or (colour is None and (entry[2].strip() or ":" in entry[1])):
            raise Malformed(f"line {number} is not of the form name:red,green,blue::")
        classes.append(LabelClass(entry[1].strip(), colour=colour))
    return _numbered(classes)


def read_class_names(text: str) -> list[LabelClass]:
    return _numbered([LabelClass(line) for _, line in _lines(text) if line != "__ignore__"])


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.splitlines(), 1):
        if (line := line.strip()) and not line.startswith("#"):
            yield number, line


def _numbered(classes: list[LabelClass]) -> list[LabelClass]:
    """Number by line. Unless the background is first, the count could start at 0 or at 1."""
    starts_at_zero = classes and (
        _BACKGROUND.fullmatch(name_key(classes[0].name)) or classes[0].colour == (0, 0, 0)
    )
    if not starts_at_zero or len({one.name for one in classes}) < len(classes):
        return classes
    return [one._replace(number=number) for number, one in enumerate(classes)]
