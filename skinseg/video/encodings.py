"""Which codec holds each kind of picture in each container."""

from typing import NamedTuple

from skinseg.video.clip import Clip


class Encoding(NamedTuple):
    codec: str
    pixel_format: str
    options: dict[str, str]


# Without B-frames, an MP4 holds uneven frame times exactly.
_H264 = {"preset": "veryfast", "bf": "0"}
_COLOUR = Encoding("libx264", "yuv420p", _H264 | {"crf": "18"})
_TRANSPARENT = Encoding("prores_aw", "yuva444p10le", {"profile": "4"})  # ProRes 4444
_GREY = {
    "matroska": Encoding("ffv1", "gray", {}),
    "mov": Encoding("prores_aw", "yuv422p10le", {"profile": "3"}),  # ProRes 422 HQ
    "mp4": Encoding("libx264", "yuv420p", _H264 | {"qp": "4"}),  # lossless needs a rare profile
}
# PyAV cannot put a pixel shape in Matroska's header, and of these codecs only H.264 has its own.
_LOSSLESS_H264 = Encoding("libx264", "gray", _H264 | {"qp": "0"})
_FINE_QUANTISER = {"global_quality": "236"}  # a step of 2, in FFmpeg's units of 1/118
GREY_KINDS = ("mask", "probability", "matte", "people")


def choose_encoding(kind: str, container_format: str, clip: Clip) -> Encoding:
    """Return the encoding for an output type, or for any other kind that of ordinary video."""
    if kind not in GREY_KINDS:
        encoding = _TRANSPARENT if kind == "cutout" else _COLOUR
    elif container_format == "matroska" and clip.pixel_shape != 1:
        encoding = _LOSSLESS_H264
    else:
        encoding = _GREY[container_format]
    if encoding.codec == "prores_aw" and clip.size[0] % 2:
        # This encoder is slower, but it takes odd widths.
        return Encoding("prores_ks", encoding.pixel_format, encoding.options | _FINE_QUANTISER)
    return encoding
