"""Giving every clip of `skinseg video` an output of its own."""

import itertools
import os
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from skinseg import outputs
from skinseg.batch.clip_inputs import Source, find_sources
from skinseg.batch.task import BatchOptions, Task
from skinseg.errors import FileError, SkinsegError, WrongCallError
from skinseg.images.files import folded, has_clip_suffix, has_photo_suffix
from skinseg.images.roots import below, common_parent
from skinseg.video.formats import SUFFIXES


class ClipNaming(NamedTuple):
    kind: str  # an output type
    png: bool
    container: str | None

    def suffixes(self) -> tuple[str, ...]:
        """Return the suffixes that an output may have. The first is the default."""
        kind, png, container = self
        if container is None:
            return SUFFIXES[kind]
        if png:
            raise WrongCallError(
                "`png` writes pictures, which have no `container`. Drop one of them."
            )
        if f".{container}" not in SUFFIXES[kind]:
            choices = " or ".join(suffix[1:] for suffix in SUFFIXES[kind])
            raise WrongCallError(
                f"A {kind} cannot go in {container}. Set `container` to {choices}."
            )
        return (f".{container}",)


def files_of(clip: Task | Source) -> list[str]:
    return list(clip.sequence.files.values()) if clip.sequence else [clip.input]


def clip_tasks(batch: BatchOptions, naming: ClipNaming, problems: list[FileError]) -> list[Task]:
    """Return a task for each clip. Arguments that lead to none are added to `problems`."""
    ending = f".{naming.kind}{naming.suffixes()[0] * (not naming.png)}"
    sources = find_sources(batch.inputs, problems)
    if not (sources or problems):
        raise SkinsegError(f"{', '.join(batch.inputs[:3])}: no clips found. Check the path.")
    files = [file for source in sources for file in files_of(source)]
    if batch.output is None or not _names_a_file(batch.output, files, naming):
        return list(_tasks(sources, files, batch.output, ending))
    if len(sources) > 1:
        raise WrongCallError(f"-o {batch.output} can take one clip only. Give -o a folder.")
    return [Task(one.input, batch.output, named=True, sequence=one.sequence) for one in sources]


def _names_a_file(output: str, files: list[str], naming: ClipNaming) -> bool:
    if output == "-":
        raise WrongCallError("A clip cannot go to standard output. Give -o a file or a folder.")
    if os.path.isdir(output):
        return False
    outputs.check_not_inputs([output], files)
    if not (has_clip_suffix(output) or has_photo_suffix(output) or os.path.lexists(output)):
        return False
    if naming.png:
        raise WrongCallError(f"{output}: `png` writes many files. Give -o a folder.")
    if not output.lower().endswith(naming.suffixes()):
        raise WrongCallError(
            f"{output}: this {naming.kind} cannot go in such a file. "
            f"End the name in {' or '.join(naming.suffixes())}, or give -o a folder."
        )
    return True


def _tasks(
    sources: list[Source], files: list[str], destination: str | None, ending: str
) -> Iterator[Task]:
    targets = _paths_in(destination, sources)
    stems = Counter(folded(os.path.splitext(target)[0]) for target in targets)
    inputs, taken = set(map(outputs.identity, files)) - {None}, set()
    for source, target in zip(sources, targets, strict=True):
        stem = os.path.splitext(target)[0]
        starts = itertools.chain(
            [stem, target] if stems[folded(stem)] == 1 else [target],
            (f"{target}.{number}" for number in itertools.count(2)),
        )
        output = next(
            name
            for name in (start + ending for start in starts)
            if folded(os.path.abspath(name)) not in taken and outputs.identity(name) not in inputs
        )
        taken.add(folded(os.path.abspath(output)))
        yield Task(source.input, output, sequence=source.sequence)


def _paths_in(destination: str | None, sources: list[Source]) -> list[str]:
    """Return each clip's own name, joined to the folder that its output goes to."""
    paths = [one.sequence.clip_path if one.sequence else one.input for one in sources]
    if destination is None:
        return paths
    roots = [os.path.abspath(source.root) for source in sources]
    relative_paths = list(map(below, paths, roots))
    if len(set(map(folded, relative_paths))) < len(relative_paths):
        parent = common_parent(roots)
        relative_paths = [below(path, parent) for path in paths]
    return [os.path.join(destination, relative) for relative in relative_paths]
