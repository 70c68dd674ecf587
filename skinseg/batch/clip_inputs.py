"""From the files, folders and globs of a command line to clips."""

import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from skinseg import outputs
from skinseg.batch.inputs import no_match
from skinseg.errors import FileError
from skinseg.images.files import has_clip_suffix, walk
from skinseg.images.patterns import expand, is_pattern
from skinseg.video.formats import SUFFIXES, is_animation
from skinseg.video.sequences import FrameSequence, group_frames, is_numbered, whole_sequence

_OUTPUT_ENDINGS = tuple(f".{kind}{suffix}" for kind in SUFFIXES for suffix in SUFFIXES[kind])


class Source(NamedTuple):
    input: str  # for numbered frames, their pattern
    root: str  # the folder that was named, or else the one that holds the clip
    sequence: FrameSequence | None = None


def find_sources(arguments: Sequence[str], problems: list[FileError]) -> list[Source]:
    """Return each clip once. Arguments that lead nowhere are added to `problems`."""
    sources: list[Source] = []
    frames: list[str] = []
    for argument in arguments:
        is_glob = is_pattern(argument) and "://" not in argument
        paths = expand(argument) if is_glob else [argument]
        if not paths:
            problems.append(no_match(argument))
        for path in paths:
            if os.path.isdir(path):
                sources += _in_folder(path, problems)
            elif is_numbered(path) and not is_animation(path):
                frames.append(path)
            elif _is_clip(path) if is_glob else _is_meant(path, arguments):
                sources.append(Source(path, os.path.dirname(path)))
    sources += _from_frames(frames, arguments)
    unique: dict[str, Source] = {}
    for source in sources:
        unique.setdefault(os.path.realpath(source.input), source)
    return list(unique.values())


def _in_folder(root: str, problems: list[FileError]) -> list[Source]:
    """Numbered pictures count only where there is no video, since cameras number photos too."""
    paths = [os.path.join(folder, name) for folder, names in walk(root, problems) for name in names]
    clips = [Source(path, root) for path in paths if _is_clip(path)]
    if any(has_clip_suffix(clip.input) for clip in clips):
        return clips
    return clips + [
        Source(sequence.pattern, root, sequence)
        for sequence in group_frames(sorted(set(paths) - {clip.input for clip in clips}))
        if len(sequence.files) > 1 and not any(map(outputs.is_unchanged, sequence.files.values()))
    ]


def _from_frames(paths: list[str], arguments: Sequence[str]) -> Iterator[Source]:
    """Several frames of a sequence make a clip of just those. One stands for the whole of it."""
    grouped: set[str] = set()
    for sequence in group_frames(paths):
        if len(sequence.files) > 1:
            grouped.update(sequence.files.values())
            yield Source(sequence.pattern, sequence.folder, sequence)
    for path in paths:
        if path not in grouped and path in arguments:
            whole = whole_sequence(path)
            yield Source(whole.pattern if whole else path, os.path.dirname(path), whole)


def _is_meant(path: str, arguments: Sequence[str]) -> bool:
    """An output of ours counts only if it is named alone, since the shell's `*` brings them in."""
    return len(arguments) == 1 or not outputs.is_unchanged(path)


def _is_clip(path: str) -> bool:
    """Tell whether a file found in a folder or by a glob is a clip, and not an output of ours."""
    if path.lower().endswith(_OUTPUT_ENDINGS):
        return False
    return (has_clip_suffix(path) or is_animation(path)) and not outputs.is_unchanged(path)
