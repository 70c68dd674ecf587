"""Giving every photo an output of its own, and never the path of a user's picture."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path

from skinseg import outputs
from skinseg.batch.destination import STANDARD_STREAM, single_output
from skinseg.batch.inputs import Group, Inputs
from skinseg.batch.naming import Naming
from skinseg.batch.saved_masks import MaskFolder
from skinseg.batch.task import BatchOptions, Task
from skinseg.effects.output_types import has_output_name
from skinseg.errors import SkinsegError, SkinsegWarning, WrongCallError
from skinseg.images.roots import below
from skinseg.inference.engine import ModelOptions


class Plan:
    """The tasks of a batch. They are made as they are used, so a big batch is never in memory.

    Making the plan checks the call, and writes nothing. `coco` is one more file to be written.
    """

    def __init__(
        self,
        batch: BatchOptions,
        naming: Naming,
        from_masks: Path | None = None,
        coco: Path | None = None,
    ) -> None:
        first, output = batch.inputs[0], batch.output
        single = single_output(batch.inputs, output, naming)
        if batch.scheduler and STANDARD_STREAM in (first, single):
            raise WrongCallError("Dask workers cannot use standard input or output. Name files.")
        if from_masks and first == STANDARD_STREAM:
            raise WrongCallError("--from-masks goes by the photos' names. Name the file, not -.")
        self._batch, self._naming, self._coco = batch, naming, coco
        self._masks = MaskFolder(from_masks) if from_masks else None
        self.inputs = Inputs(
            batch.inputs,
            skipped_folder=from_masks,
            with_clips=naming.takes_clips,
            is_earlier_output=lambda path: naming.is_earlier_output(path, output),
        )
        self.problems = [] if single else list(self.inputs.problems)
        self._single = self._single_task(single) if single else None
        self._root = None if single or output is None else self.inputs.common_root()
        self._protected: set[object] = set()
        self._output_folders: set[str] = set()
        self._found_any = bool(self.problems)
        if coco:
            self._check_coco(coco)

    def uses(self, model: ModelOptions) -> bool:
        """Whether the model is needed, and not saved masks. If so, keep outputs off its files."""
        if self._masks is None:
            files = model.files()
            outputs.check_not_inputs([self._single and self._single.output, self._coco], files)
            self._protected.update(map(outputs.identity, files))
        elif model.only_parts:
            raise WrongCallError(
                "A saved mask does not tell the parts apart. Drop --part or --from-masks."
            )
        elif model != ModelOptions():
            message = "--from-masks takes the model's place, so the model's options have no effect."
            warnings.warn(message, SkinsegWarning, stacklevel=2)
        return self._masks is None

    def count(self) -> int:
        return 1 if self._single else sum(len(group.names) for group in self.inputs.groups([]))

    def __iter__(self) -> Iterator[Task]:
        if self._single:
            yield self._single
            return
        for group in self.inputs.groups(self.problems):
            yield from self._tasks(group)
        self._found_any |= bool(self._output_folders or self.problems)

    def finish(self) -> None:
        """Tidy up after the last task, and say what was left out."""
        if self._single:
            return
        for folder in self._output_folders:
            outputs.remove_abandoned(folder)
        self.inputs.warn_of_unread()
        if not self._found_any:
            names = ", ".join(self._batch.inputs[:3])
            raise SkinsegError(f"{names}: no photos found. Check the path.")

    def _single_task(self, output: str) -> Task:
        folder, name = os.path.split(source := self._batch.inputs[0])
        mask = self._masks.find(folder, folder, [name])[name] if self._masks else None
        if (also := self._naming.beside(output)) and output == STANDARD_STREAM:
            raise WrongCallError("Standard output takes one picture. Add -o, or drop --also.")
        outputs.check_not_inputs([output, *also], [mask])
        outputs.check([output, *also] if also else [], [source])
        return Task(source, output, output == self._batch.output, mask, also=also)

    def _check_coco(self, path: Path) -> None:
        if self._batch.inputs[0] == STANDARD_STREAM:
            raise WrongCallError("--coco lists photos by name, so it cannot use standard input.")
        if self._batch.output and os.path.realpath(self._batch.output) == os.path.realpath(path):
            raise WrongCallError(f"{path}: two outputs have this path. Give each its own.")
        outputs.check([path], [path] if self.inputs.includes(str(path)) else [])

    def _tasks(self, group: Group) -> Iterator[Task]:
        target, destination = group.folder, self._batch.output
        if destination is not None:
            root = os.path.abspath(group.root) if self._root is None else self._root
            way = below(group.folder, root)
            target = destination if way == "." else os.path.join(destination, way)
        self._output_folders.add(target)
        masks = self._masks.find(*group) if self._masks else {}
        self._protected.update(map(outputs.identity, masks.values()))

        def is_free(name: str) -> bool:
            path = os.path.join(target, name)
            if os.path.isdir(os.path.join(group.folder, name)):
                return False
            if not os.path.lexists(path):
                return True
            if not os.path.isfile(path) or self.inputs.includes(path):
                return False
            if outputs.identity(path) in self._protected:
                return False
            return has_output_name(name) or self._naming.may_replace(path)

        paths = {name: os.path.join(group.folder, name) for name in group.names}
        suffixes = {name: self._naming.suffix(path) for name, path in paths.items()}
        beside = destination is None
        for name, output in self._naming.distinct_names(suffixes, beside=beside, is_free=is_free):
            path = os.path.join(target, output)
            yield Task(paths[name], path, mask=masks.get(name), also=self._naming.beside(path))
