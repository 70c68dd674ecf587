"""Seeded properties of the reader's own parsers, on files that are cut or altered."""

import io
import struct
import warnings
import zlib

import numpy as np
import pytest
import tifffile
from helpers import portrait
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageCms

from skinseg import SkinsegError
from skinseg.images import boxes, exif, jpeg_segments
from skinseg.images.photo import read_stream

RGB = portrait(40, 48)
EXIF = Image.Exif()
EXIF[0x0112], EXIF[0x8769] = 6, {0xA001: 0xFFFF, 0xA005: {1: "R03"}}
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def saved(kind, mode="RGB", **options):
    Image.fromarray(RGB).convert(mode).save(file := io.BytesIO(), kind, exif=EXIF, **options)
    return file.getvalue()


def pyramid():
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        writer.write(RGB[::8, ::8], subfiletype=1, subifds=1)
        writer.write(RGB * np.uint16(257), tile=(16, 16), compression="zlib")
    return file.getvalue()


FILES = {
    "jpeg": saved("JPEG"),
    "progressive": saved("JPEG", progressive=True, restart_marker_rows=1),
    "png": saved("PNG", icc_profile=PROFILE),
    "palette": saved("PNG", "P", transparency=3),
    "tiff": pyramid(),
    "avif": saved("AVIF", speed=10),
}
each_file = pytest.mark.parametrize("name", FILES)


def altered(data):
    """Bytes replaced, dropped or put in, mostly among the headers."""
    places = st.integers(0, min(len(data), 700)) | st.integers(0, len(data))
    edits = st.lists(st.tuples(places, st.integers(0, 4), st.binary(max_size=4)), min_size=1)

    def apply(chosen):
        result = bytearray(data)
        for at, dropped, added in chosen[:3]:
            result[at : at + (dropped or len(added))] = added
        return bytes(result)

    return edits.map(apply)


def outcome(data):
    """The photo, or None after an error that names the file. Nothing else may be said."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            photo = read_stream(io.BytesIO(data), "the name", 1)
        except SkinsegError as error:
            photo, message = None, str(error)
    assert not said
    if photo is None:
        assert message.startswith("the name: ")
    else:
        assert (photo.rgb.dtype, photo.rgb.shape[2]) == (np.uint8, 3)
        assert photo.rgb.flags.c_contiguous
    return photo


@each_file
@given(st.data())
def test_a_cut_file_is_refused_or_whole(name, data):
    whole = FILES[name]
    photo = outcome(whole[: data.draw(st.integers(0, len(whole)))])
    assert photo is None or np.array_equal(photo.rgb, outcome(whole).rgb)


@each_file
@given(st.data())
def test_an_altered_file_gives_a_photo_or_a_named_error(name, data):
    outcome(data.draw(altered(FILES[name])))


@given(altered(FILES["png"]))
def test_an_altered_png_never_gives_other_pixels_unannounced(data):
    photo = outcome(data)
    if photo is not None and not photo.notes and b"eXIf" in data:
        np.testing.assert_array_equal(photo.rgb, np.rot90(RGB, -1))


@given(
    st.sampled_from([b"cICP", b"iCCP", b"cHRM", b"gAMA", b"eXIf", b"acTL", b"tRNS", b"iTXt"]),
    st.sampled_from([b"", b"XML:com.adobe.xmp\0", b"Raw profile type exif\0"]),
    st.binary(max_size=40),
)
def test_no_metadata_makes_a_png_unreadable(kind, keyword, body):
    content = kind + keyword + body
    chunk = struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))
    plain = saved("PNG")
    assert outcome(plain[:33] + chunk + plain[33:]) is not None


@given(altered(EXIF.tobytes()))
def test_no_exif_makes_a_jpeg_unreadable(block):
    assert exif.read_orientation(block) in range(1, 9)
    Image.fromarray(RGB).save(file := io.BytesIO(), "JPEG", exif=block)
    assert outcome(file.getvalue()) is not None


@given(altered(FILES["avif"]))
def test_the_box_parser_never_raises(data):
    assert boxes.read_primary(data).orientation in range(1, 9)
    assert len(boxes.without_exif(data)) == len(data)


@given(altered(FILES["progressive"]))
def test_the_segment_parser_raises_only_what_it_means_to(data):
    try:
        start, coded, _ = jpeg_segments.bare_picture(data, jpeg_segments.read_header(data))
    except EOFError:
        return
    except ValueError as error:
        start, coded = None, str(error)
    assert "header" in coded if start is None else coded in data
