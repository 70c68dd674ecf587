"""What a command calls its outputs, and which files in their way it may replace."""

import itertools
import os
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from skinseg import outputs
from skinseg.images.files import folded, media_stem
from skinseg.outputs.png import is_users_picture


@dataclass(frozen=True)
class Naming:
    """The names that `detect` gives: x.jpg has x.mask.png beside it, or x.png in another folder."""

    label: str  # such as "mask"
    suffixes: tuple[str, ...] = (".png",)  # that a file named by the user may have
    takes_clips: bool = False
    usual_suffix: str = ".png"
    also: tuple[str, ...] = ()  # the endings of each input's further outputs, such as ".parts.png"

    def suffix(self, source: str) -> str:
        """Return the suffix of the output for the input at `source`, if the user names none."""
        return self.usual_suffix

    def beside(self, output: str) -> tuple[str, ...]:
        """Return the further outputs that go with this one: x.mask.png has x.parts.png."""
        stem = os.path.splitext(output)[0].removesuffix(f".{self.label}")
        return tuple(stem + ending for ending in self.also)

    def allowed_suffixes(self, source: str) -> tuple[str, ...]:
        return self.suffixes

    def may_replace(self, path: str) -> bool:
        """Whether an output may take this file's name. `outputs.write` then keeps any backup."""
        return not is_users_picture(path)

    def keeps_name(self, name: str, suffix: str) -> bool:
        """Whether this input has first claim to the plain name that its namesakes want too."""
        return False

    def is_earlier_output(self, path: str, destination: str | None) -> bool:
        """Whether a file that looks like an input was written by an earlier run of this call."""
        is_matte = self.usual_suffix != ".png" and path.endswith(self.usual_suffix)
        return is_matte and is_inside(path, destination) and outputs.is_unchanged(path)

    def distinct_names(
        self, suffixes: dict[str, str], *, beside: bool, is_free: Callable[[str], bool]
    ) -> Iterator[tuple[str, str]]:
        """Pair the inputs of one folder, given with their outputs' suffixes, with output names."""
        plain = {name: folded(media_stem(name) + suffix) for name, suffix in suffixes.items()}
        wanted = Counter(plain.values())
        clashes = {
            name: wanted[plain[name]] > 1 and not self.keeps_name(name, suffix)
            for name, suffix in suffixes.items()
        }
        taken: set[str] = set()

        def is_open(output: str) -> bool:
            return folded(output) not in taken and is_free(output)

        # Inputs without a clash choose first, so that they get the plain name.
        for name in sorted(clashes, key=clashes.__getitem__):
            labelled = f".{self.label}{suffixes[name]}"
            starts = [name] if clashes[name] else [media_stem(name), name]
            endings = [labelled] if beside else [suffixes[name], labelled]
            candidates = itertools.chain(
                (start + ending for start in starts for ending in endings),
                (f"{name}.{number}{labelled}" for number in itertools.count(2)),
            )
            output = next(c for c in candidates if all(map(is_open, (c, *self.beside(c)))))
            taken.update(map(folded, (output, *self.beside(output))))
            yield name, output


def is_inside(path: str, folder: str | None) -> bool:
    return bool(
        folder and os.path.realpath(path).startswith(os.path.join(os.path.realpath(folder), ""))
    )
