import io
import re
import struct

import cv2
import imagecodecs
import numpy as np
import pytest
from helpers import portrait
from PIL import Image

from skinseg import SkinsegError
from skinseg.images.photo import read_stream

RGB = portrait(160, 192)
END = b"\xff\xd9"
NOISE = np.random.default_rng(0).bytes(40_000)


def encode(pixels=RGB, mode="RGB", **options):
    Image.fromarray(pixels).convert(mode).save(file := io.BytesIO(), "JPEG", quality=92, **options)
    return file.getvalue()


def read(data):
    return read_stream(io.BytesIO(data), "a.jpg")


def by_pillow(data):
    return np.asarray(Image.open(io.BytesIO(data)).convert("RGB"))


def with_segment(data, marker, body):
    return data[:2] + struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body + data[2:]


FORMS = {
    "baseline": encode(),
    "optimised": encode(optimize=True, subsampling=0),
    "progressive": encode(progressive=True),
    "restarts": encode(restart_marker_rows=1),
    "progressive restarts": encode(progressive=True, restart_marker_blocks=7),
    "grey": encode(mode="L"),
    "cmyk": encode(mode="CMYK"),
    "flat end": encode(np.vstack([RGB, np.zeros((8, 160, 3), np.uint8)]), optimize=True),
}
TRAILERS = {
    "nothing": b"",
    "zeros": bytes(40_000),
    "ones": b"\xff" * 3000,
    "noise": NOISE,
    "text": b"The quick brown fox jumps over the lazy dog. " * 900,
    "phone": b"\0\0\1\n\x0e\0\0\0Image_UTC_Data1500000000000SEFH" + bytes(20) + b"SEFT",
    "a second photo": encode(RGB[::-1]),
}
each_form = pytest.mark.parametrize("form", FORMS)


@each_form
@pytest.mark.parametrize("trailer", TRAILERS)
@pytest.mark.parametrize("end", [END, b""], ids=["ended", "unended"])
def test_a_whole_picture_is_read_whatever_follows(form, trailer, end, capfd):
    photo = read(FORMS[form][:-2] + end + TRAILERS[trailer])
    np.testing.assert_array_equal(photo.rgb, by_pillow(FORMS[form]))
    assert len(photo.notes) == (trailer == "text" and not end)  # long, and no marker bounds it
    assert capfd.readouterr().err == ""


@each_form
@pytest.mark.parametrize("filler", [*TRAILERS, "another scan"])
@pytest.mark.parametrize("end", [END, b""], ids=["ended", "unended"])
def test_a_cut_picture_is_refused_whatever_follows(form, filler, end, capfd):
    data = FORMS[form]
    tail = TRAILERS.get(filler, encode(portrait(400, 400))[2000:-2])
    for kept in (0.3, 0.5, 0.7, 0.9, 0.97):
        with pytest.raises(SkinsegError, match=r"a\.jpg: the image is (truncated|damaged)"):
            read(data[: int(kept * len(data))] + tail + end)
    assert capfd.readouterr().err == ""


def test_a_progressive_picture_needs_every_scan():
    data = FORMS["progressive"]
    scans = [found.start() for found in re.finditer(b"\xff\xda", data)]
    assert len(scans) == 10
    for at in scans:
        with pytest.raises(SkinsegError, match="cut short"):
            read(data[:at] + END)


@each_form
@pytest.mark.parametrize("padding", [bytes(3), bytes(5000), b"\xff" * 9, b"left by a webcam" * 2])
def test_padding_before_the_end_marker(form, padding):
    photo = read(FORMS[form][:-2] + padding + END)
    np.testing.assert_array_equal(photo.rgb, by_pillow(FORMS[form]))
    assert bool(photo.notes) == (b"webcam" in padding)


def test_oddities_that_viewers_accept(capfd):
    data, restarts = FORMS["baseline"], FORMS["restarts"]
    scan = data.index(b"\xff\xda")
    odd = [
        data[: scan + 11] + bytes(3) + data[scan + 14 :],  # unused scan fields at zero
        data[:scan] + b"stray" + data[scan:],
        data.replace(b"JFIF\0\1", b"JFIF\0\7"),
        with_segment(data, 0xE0, b"JFIF"),
        with_segment(data, 0xED, b"Photoshop 3.0\08BIM\4\4"),
        with_segment(data, 0xE1, b"Exif\0\0" + bytes(200)),
        with_segment(data, 0xE1, b"Exif\0\0II*\0\x08\0\0\0\xff\xff" + NOISE[:50]),
        with_segment(data, 0xE1, b"Exif\0\0" + FORMS["grey"]),  # a thumbnail has its own end
        with_segment(data, 0xE2, b"ICC_PROFILE\0"),
        restarts.replace(b"\xff\xd3", bytes(12) + b"\xff\xd3"),
    ]
    for variant in odd:
        np.testing.assert_array_equal(read(variant).rgb, by_pillow(data))
        with pytest.raises(SkinsegError, match="cut short"):
            read(variant[:-2000] + END)
    assert capfd.readouterr().err == ""


def test_sampling_that_the_strict_decoder_does_not_know():
    # No encoder at hand writes this, so 720 grey blocks are relabelled as 2×2, 2×1 and 1×2.
    blocks = np.tile(RGB[:8, :8, 0], (30, 24))
    data = bytearray(encode(blocks, mode="L"))
    frame, scan = data.index(b"\xff\xc0"), data.index(b"\xff\xda")
    data[scan : scan + 10] = b"\xff\xda\0\x0c\3\1\0\2\0\3\0\0\x3f\0"
    data[frame : frame + 13] = b"\xff\xc0\0\x11\x08\0\xc0\0\xc0\3\1\x22\0\2\x21\0\3\x12\0"
    data[frame + 5 : frame + 9] = struct.pack(">HH", 160, 144)  # 90 units of eight blocks
    np.testing.assert_array_equal(read(data).rgb, by_pillow(data))
    for tail in (b"", END, bytes(9000) + END):
        with pytest.raises(SkinsegError, match="cut short"):
            read(data[: len(data) // 2] + tail)


@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (RGB.astype(np.uint16) << 4, {"bitspersample": 12, "level": 98, "subsampling": "444"}),
        (RGB, {"lossless": True}),
    ],
    ids=["12-bit", "lossless"],
)
def test_deep_and_lossless_pictures(samples, options):
    data = bytes(imagecodecs.jpeg8_encode(samples, **options))
    assert cv2.absdiff(read(data).rgb, RGB).mean() < 1.5
    for tail in (b"", END):
        with pytest.raises(SkinsegError, match="cut short"):
            read(data[: len(data) // 2] + tail)


def test_a_form_that_no_decoder_reads_is_not_called_damaged():
    with pytest.raises(SkinsegError, match="does not read this form"):
        read(FORMS["baseline"].replace(b"\xff\xc0", b"\xff\xc5", 1))  # hierarchical


@pytest.mark.parametrize("order", "<>")
def test_a_cameras_mark_for_adobe_rgb(order):
    exif = Image.Exif()
    exif.endian = order
    exif[0x8769] = {0xA001: 0xFFFF, 0xA005: {1: "R03"}}
    flat = np.full((8, 8, 3), (200, 128, 100), np.uint8)
    # Adobe RGB and sRGB share red and blue, so in linear light R = 1.398 R' − 0.398 G'.
    assert np.abs(read(encode(flat, exif=exif)).rgb[0, 0] - np.array([222, 129, 99])).max() <= 2
