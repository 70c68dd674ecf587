"""From decoded frames to upright 8-bit sRGB, as for photos."""

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from skinseg.images.colour import coded_space
from skinseg.images.depth import to_bytes
from skinseg.images.photo import Photo, from_stored
from skinseg.images.stored import Stored
from skinseg.video.filters import Filters

# EXIF orientations, by: sides swapped, then mirrored left to right, then top to bottom.
_ORIENTATIONS = np.array([[[1, 4], [2, 3]], [[5, 8], [6, 7]]])
_SDR_GAMMA = 2.4  # of ITU-R BT.1886, the display that SDR video is made for
_UNTAGGED, _BT709 = 2, 1  # the codes of matrices
_HD_WIDTH, _SD_HEIGHT = 1280, 576


class FrameConverter:
    """Turns decoded frames into photos, all with the size and orientation of the first."""

    def __init__(self, first: av.VideoFrame, visible_area: tuple[slice, slice]) -> None:
        # Once only: a frame whose side data was read stays in memory until a garbage collection.
        side = {data.type.name: bytes(data) for data in first.side_data.values()}
        self._orientation = _orientation(side["DISPLAYMATRIX"]) if "DISPLAYMATRIX" in side else 1
        self._profile = side.get("ICC_PROFILE")
        self._stored_size = first.width, first.height
        self._reformatter = VideoReformatter()
        # Where rows share their colour, they do so within each field.
        self._by_field = Filters("scale=interl=1", "format=yuv444p|yuv444p10le|yuv444p16le")
        self.is_upside_down = self._orientation in (3, 4)
        self.swaps_sides = self._orientation > 4
        self._visible_area = visible_area
        height, width = (part.stop - part.start for part in visible_area)
        self.size = (height, width) if self.swaps_sides else (width, height)

    def photo(self, frame: av.VideoFrame) -> Photo:
        has_alpha = any(part.is_alpha for part in frame.format.components)
        space = coded_space(frame.color_primaries, frame.color_trc, self._profile)
        form = "rgba" if has_alpha else "rgb24"
        if space.hdr:
            form, space = "rgba64le" if has_alpha else "rgb48le", space._replace(gamma=_SDR_GAMMA)
        is_hd = frame.width >= _HD_WIDTH or frame.height > _SD_HEIGHT
        if frame.colorspace == _UNTAGGED and is_hd:  # as players take it
            frame.colorspace = _BT709
        if frame.interlaced_frame and frame.format.chroma_height(2) < 2 and not has_alpha:
            frame = self._by_field(frame)
        # The reformatter takes the matrix and the range from the frame.
        pixels = self._reformatter.reformat(frame, *self._stored_size, form).to_ndarray()
        pixels = pixels[self._visible_area]
        # A copy: an RGB frame may be the decoder's own, on which it builds the next.
        rgb = pixels[..., :3].copy()
        alpha = to_bytes(pixels[..., 3].copy(), 8 * pixels.itemsize) if has_alpha else None
        return from_stored(Stored(rgb, alpha, space, self._orientation), [])


def _orientation(display_matrix: bytes) -> int:
    """Return the EXIF orientation that is nearest to a display matrix."""
    # The matrix takes (x, y) to (ax + cy, bx + dy).
    a, b, _, c, d = np.frombuffer(display_matrix, np.int32)[:5].tolist()
    swapped = abs(b) > abs(a)
    across, down = (c, b) if swapped else (a, d)
    return int(_ORIENTATIONS[int(swapped), int(across < 0), int(down < 0)])
