"""What `redact` calls its outputs, and in which formats it writes them."""

import os
from dataclasses import dataclass

from skinseg import outputs
from skinseg.batch.naming import Naming, is_inside
from skinseg.effects.output_types import REDACTED, has_output_name
from skinseg.images.files import has_clip_suffix, has_raw_suffix
from skinseg.outputs.photos import FORMAT_OF_SUFFIX, PhotoFormat
from skinseg.outputs.png import is_our_output
from skinseg.video.formats import REDACTED_SUFFIXES, is_animation, redacted_suffix


def own_format(source: str) -> PhotoFormat:
    """Return the format that a photo's name gives, or the nearest one that can be written."""
    suffix = os.path.splitext(source)[1].lower()
    nearest = ".jpg" if suffix == ".mpo" or has_raw_suffix(source) else ".png"
    return FORMAT_OF_SUFFIX.get(suffix, FORMAT_OF_SUFFIX[nearest])


@dataclass(frozen=True)
class RedactedNaming(Naming):
    """x.jpg has x.redacted.jpg beside it, or x.jpg in another folder."""

    label: str = REDACTED
    suffixes: tuple[str, ...] = tuple(FORMAT_OF_SUFFIX)
    takes_clips: bool = True

    def suffix(self, source: str) -> str:
        own = os.path.splitext(source)[1]
        if own.lower() in self.suffixes:
            return own
        if has_clip_suffix(source) or is_animation(source):
            return redacted_suffix(source)
        return own_format(source).suffixes[0]

    def allowed_suffixes(self, source: str) -> tuple[str, ...]:
        if has_clip_suffix(source):
            return REDACTED_SUFFIXES
        return self.suffixes + REDACTED_SUFFIXES * is_animation(source)

    def may_replace(self, path: str) -> bool:
        """Any other picture may be an original, or an overlay that hides nothing."""
        return not os.path.getsize(path) or (outputs.is_unchanged(path) and not is_our_output(path))

    def keeps_name(self, name: str, suffix: str) -> bool:
        return name.endswith(suffix)

    def is_earlier_output(self, path: str, destination: str | None) -> bool:
        is_placed = is_inside(path, destination) or has_output_name(path)
        return is_placed and outputs.is_unchanged(path)
