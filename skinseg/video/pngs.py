"""Writing pictures as numbered PNGs."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from skinseg import outputs
from skinseg._types import Array
from skinseg.effects.output_types import OUTPUT_TYPES, OutputType
from skinseg.outputs.png import encode_png
from skinseg.video.clip import Clip, Frame, SoundPacket
from skinseg.video.sequences import FrameSequence


def png_path(folder: str, sequence: FrameSequence | None, number: int | None = None) -> str:
    """Return where a frame's PNG goes, or the first frame's. Numbered pictures keep their names."""
    if sequence:
        source = sequence.files[min(sequence.files) if number is None else number]
        return os.path.join(folder, f"{Path(source).stem}.png")
    return os.path.join(folder, f"{number or 0:06}.png")


class PngWriter(NamedTuple):
    """Writes each frame's picture to a file of its own."""

    folder: str
    sequence: FrameSequence | None
    kind: OutputType
    origin: outputs.Origin
    notes: list[str]

    def add(self, frame: Frame, picture: Array) -> None:
        path = png_path(self.folder, self.sequence, frame.number)
        outputs.write(
            path,
            encode_png(picture, flat=self.kind.flat, palette=self.kind.palette),
            seal=outputs.Seal(origin=self.origin),
            warn=self.notes.append,
        )

    def add_sound(self, packet: SoundPacket) -> None:
        """Do nothing, since pictures have no sound."""


@contextlib.contextmanager
def writing_pngs(
    folder: str,
    sequence: FrameSequence | None,
    clip: Clip,
    kind: str,
    origin: outputs.Origin,
    notes: list[str],
) -> Iterator[PngWriter]:
    outputs.remove_abandoned(folder)
    yield PngWriter(folder, sequence, OUTPUT_TYPES[kind], origin, notes)
    if not sequence and os.path.lexists(stale := png_path(folder, None, clip.frames_read)):
        notes.append(f"{stale} and any after it are left from a longer clip. Move or delete them.")
