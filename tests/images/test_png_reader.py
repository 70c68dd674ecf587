import io
import struct
import zlib

import numpy as np
import pytest
from helpers import portrait
from PIL import Image, ImageCms

from skinseg import SkinsegError
from skinseg.images.decode import open_image
from skinseg.images.objects import upright
from skinseg.images.photo import read_stream

RGB = portrait(37, 41)
ADAM7 = [(0, 0, 8, 8), (0, 4, 8, 8), (4, 0, 8, 4), (0, 2, 4, 4), (2, 0, 4, 2), (0, 1, 2, 2)]
ADAM7 += [(1, 0, 2, 1)]
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def packed(row, bits):
    if bits >= 8:
        return row.astype(f">u{bits // 8}").tobytes()
    return np.packbits(np.unpackbits(row.astype(np.uint8), axis=1)[:, -bits:]).tobytes()


def png(samples=RGB, before=b"", after=b"", bits=8, interlaced=False, lost_rows=0, size=None):
    samples = np.atleast_3d(samples)
    passes = [samples[y::down, x::across] for y, x, down, across in ADAM7]
    parts = [part for part in passes if part.size] if interlaced else [samples]
    rows = [b"\0" + packed(row, bits) for part in parts for row in part]
    colour_type = {1: 0, 2: 4, 3: 2, 4: 6}[samples.shape[2]]
    header = struct.pack(">IIBBxx?", *size or samples.shape[1::-1], bits, colour_type, interlaced)
    data = zlib.compress(b"".join(rows[: len(rows) - lost_rows]))
    picture = chunk(b"IDAT", data[:9]) + chunk(b"IDAT", data[9:])
    start = b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header)
    return start + before + picture + after + chunk(b"IEND", b"")


def read(data):
    return read_stream(io.BytesIO(data), "a.png")


@pytest.mark.parametrize("interlaced", [False, True])
@pytest.mark.parametrize(("bits", "channels"), [(1, 1), (4, 1), (8, 2), (8, 3), (16, 1), (16, 4)])
@pytest.mark.parametrize("black_end", [False, True])
def test_every_row_must_be_there(interlaced, bits, channels, black_end):
    samples = np.random.default_rng(0).integers(1, 2**bits, (13, 11, channels))
    samples[-3:] *= not black_end
    expected = samples[:10, :, 0] * 255 / (2**bits - 1)
    photo = read(png(samples, bits=bits, interlaced=interlaced))
    assert np.median(np.abs(photo.rgb[:10, :, 0] - expected)) < 1
    for lost in (1, 6):
        with pytest.raises(SkinsegError, match=r"a\.png.*cut short"):
            read(png(samples, bits=bits, interlaced=interlaced, lost_rows=lost))


@pytest.mark.parametrize("place", ["before", "after"])
@pytest.mark.parametrize(
    "extra",
    [
        chunk(b"zTXt", b"Comment\0\0" + zlib.compress(bytes(70_000_000), 1)),
        chunk(b"iTXt", b"XML:com.adobe.xmp\0\1\0\0\0" + zlib.compress(b" " * 3_000_000)),
        chunk(b"iCCP", b"big\0\0" + zlib.compress(PROFILE + bytes(2_000_000))),
        chunk(b"tEXt", b"Comment\0wrong checksum")[:-4] + bytes(4),
        chunk(b"tEXt", b"Comment\0\0\0\0\4cICP\x09\x10\0\1"),
        chunk(b"tEXt", b"Raw profile type exif\0\nexif\n4\nnot hexadecimal"),
        chunk(b"eXIf", bytes(40)),
        chunk(b"pHYs", b"\1"),
        chunk(b"cHRM", bytes(32)) + chunk(b"gAMA", bytes(4)),
    ],
    ids=lambda extra: extra[4:8].decode(),  # not its length: a profile holds the time
)
def test_long_or_broken_metadata_does_not_matter(place, extra):
    photo = read(png(**{place: extra}))
    np.testing.assert_array_equal(photo.rgb, RGB)
    assert photo.notes == []


def test_the_end_may_be_missing_or_padded_but_the_picture_not_altered():
    data = png()
    for variant in (data[:-12], data[:-5], data + bytes(999), data[:-12] + bytes(999), data * 2):
        np.testing.assert_array_equal(read(variant).rgb, RGB)
    with pytest.raises(SkinsegError, match="checksum"):
        read(data[:2000] + bytes(len(data) - 2000))


@pytest.mark.parametrize(
    ("bits", "channels"), [(1, 1), (2, 1), (4, 1), (8, 1), (16, 1), (8, 3), (16, 3)]
)
def test_a_colour_key_counts_at_full_depth(bits, channels):
    key = np.array([0xC811, 0x8C34, 0x6E56][:channels]) % 2**bits
    samples = np.array([[key, key ^ 1, key]])
    photo = read(png(samples, chunk(b"tRNS", key.astype(">u2").tobytes()), bits=bits))
    assert photo.alpha.tolist() == [[0, 255, 0]]


def test_the_order_of_colour_chunks():
    grey = np.full((1, 1, 3), 128)
    linear_codes, plain_codes = chunk(b"cICP", b"\1\x08\0\1"), chunk(b"cICP", b"\1\x0d\0\1")
    profile = chunk(b"iCCP", b"p\0\0" + zlib.compress(PROFILE))
    linear = chunk(b"gAMA", struct.pack(">I", 100_000))
    long_text = chunk(b"tEXt", b"Comment\0" + b"x" * 50_000)
    for chunks, level in [
        (long_text + profile + linear_codes, 188),
        (plain_codes + linear, 128),
        (profile + linear, 128),
        (chunk(b"sRGB", b"\0") + linear, 128),
        (linear, 188),
        (chunk(b"cICP", b"\1\x0d\0\0"), 130),  # video levels: (128 − 16) / 219
    ]:
        assert read(png(grey, chunks)).rgb[0, 0, 0] == level
    # Half of HLG's signal is 51 cd/m², a quarter of white.
    assert read(png(grey, profile + chunk(b"cICP", b"\x09\x12\0\1"))).rgb[0, 0, 0] == 137


def test_each_place_for_the_orientation_in_photos_and_masks():
    exif = Image.Exif()
    exif[0x0112] = 6
    as_text = b"\nexif\n  32\n" + exif.tobytes().hex().encode()
    for extra in (
        chunk(b"eXIf", exif.tobytes()[6:]),
        chunk(b"zTXt", b"Raw profile type exif\0\0" + zlib.compress(as_text)),
        chunk(b"iTXt", b'XML:com.adobe.xmp\0\0\0\0\0<a tiff:Orientation="6"/>'),
    ):
        np.testing.assert_array_equal(read(png(after=extra)).rgb, np.rot90(RGB, -1))
        mask = open_image(io.BytesIO(png(after=extra)), 1)
        np.testing.assert_array_equal(upright(np.asarray(mask), mask), np.rot90(RGB, -1))


@pytest.mark.parametrize("size", [(1, 20_000_000), (20_000_000, 1)])
def test_a_thread_of_pixels_is_refused_from_its_header(size):
    with pytest.raises(SkinsegError, match=r"a\.png: .*20000000.*side over the limit"):
        read(png(size=size))
