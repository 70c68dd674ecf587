"""The public detector."""

import functools
import os
import warnings
from collections.abc import Iterable, Iterator
from numbers import Integral

import numpy as np

from skinseg._parallel import cores
from skinseg._types import Array, Bools
from skinseg.defaults import MAX_MEGAPIXELS
from skinseg.errors import SkinsegError, SkinsegWarning
from skinseg.images.objects import ImageInput, as_photo, input_name
from skinseg.images.photo import Photo
from skinseg.inference.analysis import Analysis
from skinseg.inference.engine import ModelInput, ModelOptions
from skinseg.inference.runtime import provider_of
from skinseg.inference.steady.stream import Stream


class Detector:
    """A loaded model. It can be reused, shared between threads, and pickled.

    Parameters
    ----------
    model : path, "large" or fitted model, optional
        A model file, "large", or what `train` or `tune` returned. The default is the small
        shipped model. "large" is slower and better, needs the `large` extra, and downloads its
        encoder once.
    refine : bool
        Use the model's network, if it has one. With False, each pixel is judged by its colour
        alone, which is much faster and far less accurate.
    gamma : float, optional
        The sensitivity, in place of the model's own, which is 0.7 as shipped. A larger value marks
        more as skin: try 2 if skin is missed.
    detail : {"auto", "low", "high"}
        "low" is one quick pass, "auto" looks closer where people are small, and "high" does so
        everywhere.
    part : str or sequence of str, optional
        Keep every result, a stream's too, to "face", "hands" or "body", or to several of them.
    max_megapixels : float
        Files with more pixels are refused unread.
    device : {"cpu", "gpu"}
        Where the networks run. "gpu" needs the `gpu` extra, and raises `SkinsegError` if there is
        none. It never falls back to the CPU.
    threads : int, optional
        The most threads that skinseg starts for one photo. The default is one for each core.
    """

    def __init__(
        self,
        model: ModelInput = None,
        refine: bool = True,
        *,
        gamma: float | None = None,
        detail: str = "auto",
        part: str | Iterable[str] = (),
        max_megapixels: float = MAX_MEGAPIXELS,
        device: str = "cpu",
        threads: int | None = None,
    ) -> None:
        if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
            raise SkinsegError(f"threads must be a whole number from 1; got {threads!r}.")
        parts = (part,) if isinstance(part, str) else tuple(part)
        self._engine = ModelOptions(model, refine, gamma, detail, parts, device).engine()
        self._max_megapixels, self._most_threads = max_megapixels, threads
        provider_of(device)

    @property
    def provider(self) -> str:
        """ONNX Runtime's name for what runs the networks, such as "CPUExecutionProvider"."""
        return provider_of(self._engine.device)

    def mask(self, image: ImageInput, *, bgr: bool = False) -> Bools:
        """Return where a photo shows skin, as an H×W bool array of the upright photo's size.

        Parameters
        ----------
        image : path, bytes, open file, PIL image or array
            An array is H×W grey, H×W×3 RGB or H×W×4 RGBA, and uint8, uint16, or float in 0–1.
        bgr : bool
            The array is in OpenCV's order, with blue first.

        Raises
        ------
        SkinsegError
            If the photo cannot be read.
        """
        return self._engine.analyse(self._read(image, bgr), self._threads()).mask

    def probability(self, image: ImageInput, *, bgr: bool = False) -> Array:
        """Return each pixel's probability of skin, H×W float32 in 0–1.

        The mask is where it tops 0.5. The arguments are those of `mask`.
        """
        return self._engine.analyse(self._read(image, bgr), self._threads()).probability

    def parts(self, image: ImageInput, *, bgr: bool = False) -> Array:
        """Return the part of the body at each pixel, H×W uint8.

        0 is none, 1 the face (with the ears and a bald scalp), 2 the hands, 3 other skin, and 4
        the eyes, brows and mouth. The mask is exactly 1 to 3. A model without parts, such as the
        colour rule alone, raises `SkinsegError`.
        """
        return self._engine.analyse(self._read(image, bgr), self._threads()).parts

    def matte(self, image: ImageInput, *, bgr: bool = False) -> Array:
        """Return a soft selection of the skin for retouching, H×W float32 in 0–1.

        It is exactly 1 inside the skin and 0 outside. Along the edge it is the skin's share of
        each pixel, so it follows stray hair and blur. The arguments are those of `mask`.
        """
        return self._engine.analyse(self._read(image, bgr), self._threads()).matte

    def analyse(self, image: ImageInput, *, bgr: bool = False) -> Analysis:
        """Return an `Analysis`, which gives all the results for a photo from one run of the model.

        Use it when you need more than one of them. The arguments are those of `mask`.
        """
        photo = self._read(image, bgr)
        if isinstance(image, np.ndarray):  # results come later, when it may hold another frame
            alpha = None if photo.alpha is None else photo.alpha.copy()
            photo = photo._replace(rgb=photo.rgb.copy(), alpha=alpha)
        return self._engine.analyse(photo, self._threads(), with_parts=True)

    def stream(self, frames: Iterable[ImageInput], *, bgr: bool = False) -> Iterator[Bools]:
        """Yield a steady mask for each frame of a camera or clip, before the next is read.

        Frames are what `mask` takes. The network sees only some of them, and its result follows
        the motion in between. A cut, or a frame of another size, starts afresh.
        """
        if isinstance(frames, str | bytes | os.PathLike) or (
            isinstance(frames, np.ndarray) and frames.ndim < 4 and frames.shape[-1] <= 4
        ):
            raise TypeError(
                "Expected an iterable of frames. Use `mask` for one picture, "
                "and `skinseg video` for a clip's file."
            )
        return self._masks(iter(frames), bgr)

    def _masks(self, frames: Iterator[ImageInput], bgr: bool) -> Iterator[Bools]:
        stream = Stream(self._engine)
        for frame in frames:
            yield stream.mask(self._read(frame, bgr), self._threads())

    def _threads(self) -> int:
        return int(self._most_threads or cores())

    def _read(self, image: ImageInput, bgr: bool) -> Photo:
        photo = as_photo(image, bgr=bgr, max_megapixels=self._max_megapixels)
        for note in self._engine.notes(photo):
            warnings.warn(f"{input_name(image)}: {note}", SkinsegWarning, stacklevel=3)
        return photo


_shipped = functools.lru_cache(maxsize=4)(Detector)


def detect(
    image: ImageInput,
    *,
    refine: bool = True,
    bgr: bool = False,
    gamma: float | None = None,
    detail: str = "auto",
) -> Bools:
    """Return where a photo shows skin, as an H×W bool array, by the shipped model.

    `image` and `bgr` are as for `Detector.mask`, and the other arguments as for `Detector`. The
    model is loaded once, and kept for later calls.
    """
    return _shipped(refine=refine, gamma=gamma, detail=detail).mask(image, bgr=bgr)
