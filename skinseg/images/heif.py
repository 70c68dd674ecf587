"""Reading AVIF and HEIC. In both, the container alone says how the picture is turned."""

import io

from PIL import Image

from skinseg.errors import missing_extra
from skinseg.images.boxes import coded_data, read_primary, without_exif
from skinseg.images.colour import Space, coded_space
from skinseg.images.pillow import declared_space, split_alpha
from skinseg.images.stored import MORE_PAGES, Stored, check_size, note_blank_end


def read_avif(data: bytes, max_megapixels: float, notes: list[str]) -> Stored:
    from PIL.AvifImagePlugin import AvifImageFile

    image = AvifImageFile(io.BytesIO(without_exif(data)))
    check_size(*image.size, max_megapixels)
    if image.is_animated:
        notes.append(MORE_PAGES)
    note_blank_end(coded_data(data), notes)
    codes, orientation = read_primary(data)
    profile = image.info.get("icc_profile")
    space = coded_space(*codes, profile) if codes else Space(profile)
    return Stored(*split_alpha(image), space, orientation)


def read_heic(data: bytes, max_megapixels: float, notes: list[str]) -> Stored:
    image = open_heic(data, max_megapixels, notes)
    note_blank_end(coded_data(data), notes)
    orientation = read_primary(data).orientation
    return Stored(*split_alpha(image), declared_space(image), orientation, turned=True)


def open_heic(data: bytes, max_megapixels: float, notes: list[str]) -> Image.Image:
    """The primary image, upright."""
    try:
        import pillow_heif
    except ImportError as error:
        raise missing_extra("reading HEIC", "heif") from error
    container = pillow_heif.open_heif(io.BytesIO(data))
    width, height = container.size
    check_size(width, height, max_megapixels)
    if len(container) > 1:
        notes.append(MORE_PAGES)
    image: Image.Image = container.to_pillow()
    return image
