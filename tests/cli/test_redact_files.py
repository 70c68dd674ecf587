"""What a redacted file holds: the same colours outside the cover, and nothing else of the original.

The masks are saved ones, so that no result here depends on a model.
"""

import io
import re
import struct
import zlib
from pathlib import Path

import cv2
import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from helpers import pixels, portrait, save
from PIL import Image, ImageCms, ImageOps, PngImagePlugin

from skinseg.images.photo import read_photo

RGB = portrait(64, 80)
OUTSIDE = np.s_[40:]  # the masks mark a patch in the top left corner
SECRET = b"Grace lives at 12 Harbour Road"
XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/">%s</x:xmpmeta>' % SECRET
# Red and green change places, so a lost profile is plain to see.
SWAPPED = imagecodecs.cms_profile(
    "rgb",
    whitepoint=[0.3127, 0.329, 1],
    primaries=[0.3, 0.6, 1, 0.64, 0.33, 1, 0.15, 0.06, 1],
    gamma=2.2,
)
WITH_METADATA = ["jpg", "png", "tif", "webp", "avif", "heic"]


@pytest.fixture
def redacted(run, tmp_path):
    """Redact a file, given as its bytes, and return the paths of the file and of its result."""

    def redact(data, suffix, output=None, style="blur"):
        (source := tmp_path / f"a.{suffix}").write_bytes(data)
        mask = np.zeros(read_photo(source).rgb.shape[:2], np.uint8)
        mask[: max(1, len(mask) // 8), : max(1, len(mask) // 8)] = 255
        options = ["--from-masks", save(tmp_path / "masks/a.png", mask).parent, "--style", style]
        result = run("redact", source, *options, "-o", tmp_path / (output or "out"))
        return source, Path(result.stdout.strip())

    return redact


def encoded(suffix, array=RGB, more=(), **options):
    image, file = Image.fromarray(array), io.BytesIO()
    if suffix == "heic":
        container = pillow_heif.from_pillow(image)
        for other in more:
            container.add_from_pillow(other)
        container.save(file, **options)
    else:
        options |= {"save_all": True, "append_images": more} if more else {}
        image.save(file, {"jpg": "JPEG", "tif": "TIFF"}.get(suffix, suffix), **options)
    return file.getvalue()


def opened(path):
    return pillow_heif.open_heif(path).to_pillow() if path.suffix == ".heic" else Image.open(path)


def shown(path):
    """The picture in sRGB, by Pillow alone."""
    image = opened(path)
    if profile := image.info.get("icc_profile"):
        srgb = ImageCms.createProfile("sRGB")
        image = ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, outputMode="RGB")
    return np.asarray(image.convert("RGB"), int)


def png_chunks(data):
    at = 8
    while at < len(data):
        size, kind = struct.unpack_from(">I4s", data, at)
        yield kind
        at += 12 + size


def with_chunk(png, kind, body):
    chunk = len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)
    return png[:33] + chunk + png[33:]


def with_segment(jpeg, marker, body):
    return jpeg[:2] + struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body + jpeg[2:]


def check_holds_only_a_picture(path):
    """List all that the file holds, so that no kind of hidden data can go unnoticed."""
    data = path.read_bytes()
    assert SECRET not in data
    if path.suffix == ".jpg":
        assert {body[:4] for _, body in Image.open(path).applist} <= {b"JFIF", b"ICC_"}
        scan = data[data.rindex(b"\xff\xda") + 2 :]
        assert data.count(b"\xff\xd8\xff") == 1
        assert re.fullmatch(
            rb"([^\xff]|\xff\0)*\xff\xfe..skinseg model \w{12} settings \w{12}"
            rb"\xff\xfe..skinseg sha256 \w{64}\xff\xd9",
            scan,
            re.S,
        )
    elif path.suffix == ".png":
        assert set(png_chunks(data)) - {b"iCCP"} == {b"IHDR", b"IDAT", b"skSG", b"IEND"}
    elif path.suffix == ".tif":
        (page,) = tifffile.TiffFile(path).pages
        layout = {256, 257, 258, 259, 262, 273, 277, 278, 279, 282, 283, 284, 296, 317, 338}
        assert set(page.tags.keys()) - {34675} <= layout
    elif path.suffix == ".webp":
        assert len(data) == 8 + int.from_bytes(data[4:8], "little")
        assert not re.search(b"EXIF|XMP |ANMF", data)
    else:
        assert data.count(b"infe") == 1  # the container's items
        assert b"moov" not in data


def exif_with_thumbnail():
    """A description in the first directory, and a thumbnail in the second."""
    thumbnail, text = encoded("jpg", RGB[::4, ::4]), SECRET + b"\0\0"
    first = struct.pack("<HHHIII", 1, 270, 2, len(text), 56, 26)
    second = struct.pack("<HHHIIHHIII", 2, 513, 4, 1, 56 + len(text), 514, 4, 1, len(thumbnail), 0)
    return b"Exif\0\0II*\0\x08\0\0\0" + first + second + text + thumbnail


def gps():
    exif = Image.Exif()
    exif[0x8825] = {1: "N", 28: SECRET}
    return exif.tobytes()


def png_text():
    text = PngImagePlugin.PngInfo()
    text.add_text("Comment", SECRET.decode())
    text.add_text("Title", SECRET.decode(), zip=True)
    text.add_itxt("XML:com.adobe.xmp", XMP.decode())
    return text


def profile_with_secret():
    """The copyright's entry is made to point at text after the profile's end."""
    body = b"text" + bytes(4) + SECRET + b"\0\0"
    at = SWAPPED.index(b"cprt")
    entry = struct.pack(">4sII", b"cprt", len(SWAPPED), len(body))
    return (
        (len(SWAPPED) + len(body)).to_bytes(4) + SWAPPED[4:at] + entry + SWAPPED[at + 12 :] + body
    )


def tiff_with_preview():
    with tifffile.TiffWriter(file := io.BytesIO()) as tiff:
        tiff.write(RGB, subifds=1, extratags=[(33723, 7, len(SECRET), SECRET, True)])
        tiff.write(RGB[::2, ::2], subfiletype=1)
    return file.getvalue()


CLIP = b"\0\0\0\x10ftypmp42\0\0\0\0" + (8 + len(SECRET)).to_bytes(4) + b"mdat" + SECRET
GAIN_MAP = encoded("jpg", RGB[..., 0], xmp=b'hdrgm:Version="1.0"' + SECRET)
HIDDEN = {
    "exif": (WITH_METADATA, lambda suffix: encoded(suffix, exif=gps())),
    "exif thumbnail": (
        ["jpg", "png", "webp", "avif", "heic"],
        lambda suffix: encoded(suffix, exif=exif_with_thumbnail()),
    ),
    "xmp": (["jpg", "webp", "avif", "heic"], lambda suffix: encoded(suffix, xmp=XMP)),
    "xmp and text": (["png"], lambda suffix: encoded(suffix, pnginfo=png_text())),
    "xmp and tags": (["tif"], lambda suffix: encoded(suffix, tiffinfo={700: XMP, 270: SECRET})),
    "comment": (["jpg", "gif"], lambda suffix: encoded(suffix, comment=SECRET)),
    "iptc": (["jpg"], lambda _: with_segment(encoded("jpg"), 0xED, b"Photoshop 3.0\0" + SECRET)),
    "private chunk": (["png"], lambda _: with_chunk(encoded("png"), b"prVt", SECRET)),
    "preview": (["tif"], lambda _: tiff_with_preview()),
    "thumbnail": (["heic"], lambda suffix: encoded(suffix, thumbnails=[32])),
    "gain map": (["jpg"], lambda _: encoded("jpg", xmp=b'Item:Semantic="GainMap"') + GAIN_MAP),
    "gain map chunk": (["png"], lambda _: with_chunk(encoded("png"), b"gdAT", GAIN_MAP)),
    "appended clip": (WITH_METADATA, lambda suffix: encoded(suffix) + CLIP),
    "second page": (
        ["mpo", "png", "tif", "webp", "avif", "heic"],
        lambda suffix: encoded(suffix, more=[Image.fromarray(RGB[::-1])]),
    ),
    "text in the profile": (
        WITH_METADATA,
        lambda suffix: encoded(suffix, icc_profile=profile_with_secret()),
    ),
}


@pytest.mark.parametrize(
    ("kind", "suffix"), [(kind, suffix) for kind in HIDDEN for suffix in HIDDEN[kind][0]]
)
def test_hidden_data_does_not_travel(redacted, kind, suffix):
    data = HIDDEN[kind][1](suffix)
    assert len(data) > len(encoded(suffix))
    _, result = redacted(data, suffix)
    assert result.suffix[1:] == {"mpo": "jpg", "gif": "png"}.get(suffix, suffix)
    check_holds_only_a_picture(result)
    assert SECRET not in (opened(result).info.get("icc_profile") or b"")


@pytest.mark.parametrize("suffix", ["png", "tif", "webp", "avif", "heic"])
@pytest.mark.parametrize("style", ["blur", "pixelate"])
def test_colour_under_transparent_pixels_leaves_no_trace(redacted, suffix, style):
    alpha = np.where(np.arange(64) < 8, 255, 0).astype(np.uint8) * np.ones((80, 1), np.uint8)
    exactly = {"lossless": True, "exact": True} if suffix == "webp" else {}
    rgba = np.dstack([RGB, alpha])
    _, result = redacted(encoded("png", rgba), "png", f"one.{suffix}", style)
    rgba[alpha == 0, :3] = 200
    _, other = redacted(encoded("png", rgba), "png", f"other.{suffix}", style)
    assert result.read_bytes() == other.read_bytes()
    source, result = redacted(encoded(suffix, rgba, **exactly), suffix)
    assert np.asarray(opened(source))[:, 32:, :3].min() > 150
    assert np.asarray(opened(result))[:, 32:].max() <= 2


def test_a_colour_key_and_a_transparent_palette_entry_lose_their_colour(redacted):
    keyed = RGB.copy()
    keyed[OUTSIDE] = 1, 200, 3
    _, result = redacted(encoded("png", keyed, transparency=(1, 200, 3)), "png")
    assert not pixels(result)[OUTSIDE].any()
    palette = Image.fromarray(keyed).quantize(16)
    palette.save(file := io.BytesIO(), "GIF", transparency=palette.getpixel((0, 79)))
    assert not pixels(redacted(file.getvalue(), "gif")[1])[OUTSIDE].any()


def test_a_format_without_alpha_shows_white_in_its_place(redacted):
    rgba = np.dstack([RGB, np.full((80, 64), 255, np.uint8)])
    rgba[OUTSIDE, :, 3] = 0
    assert (pixels(redacted(encoded("png", rgba), "png", "a.bmp")[1])[OUTSIDE] == 255).all()


@pytest.mark.parametrize("suffix", ["png", "tif", "webp", "bmp", "ppm"])
@pytest.mark.parametrize("profile", [None, SWAPPED], ids=["plain", "profile"])
def test_a_lossless_format_keeps_its_pixels(redacted, suffix, profile):
    _, result = redacted(encoded(suffix, lossless=True, icc_profile=profile), suffix)
    np.testing.assert_array_equal(pixels(result)[OUTSIDE], RGB[OUTSIDE])
    assert (pixels(result) != RGB)[:10, :10].any()


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("channels", [(), (3,), (4,)])
@pytest.mark.parametrize("kind", [np.uint8, np.uint16])
def test_depth_and_channels_are_kept(redacted, suffix, channels, kind):
    top = np.iinfo(kind).max
    samples = np.random.default_rng(0).integers(top // 200, top, (80, 64, *channels), kind)
    if suffix == "png":
        data = imagecodecs.png_encode(samples)
    else:
        tifffile.imwrite(file := io.BytesIO(), samples)
        data = file.getvalue()
    _, result = redacted(bytes(data), suffix, style="fill")
    after = imagecodecs.imread(result)
    np.testing.assert_array_equal(after[OUTSIDE], samples[OUTSIDE], strict=True)
    assert not np.atleast_3d(after)[:10, :10, :3].any()


@pytest.mark.parametrize(("suffix", "output"), [*((s, s) for s in WITH_METADATA), ("png", "bmp")])
def test_colours_under_a_profile_look_the_same_in_every_format(redacted, suffix, output):
    source, result = redacted(encoded(suffix, icc_profile=SWAPPED), suffix, f"b.{output}")
    assert np.abs(shown(source) - RGB)[OUTSIDE].mean() > 4
    assert np.abs(shown(result) - shown(source))[OUTSIDE].mean() < 2.5


@pytest.mark.parametrize(
    ("kind", "body"),
    [(b"gAMA", (100_000).to_bytes(4)), (b"cICP", bytes([12, 13, 0, 1]))],
    ids=["linear", "P3"],
)
def test_a_space_without_a_profile_gets_one_and_keeps_its_pixels(redacted, kind, body):
    source, result = redacted(with_chunk(encoded("png"), kind, body), "png")
    np.testing.assert_array_equal(pixels(result)[OUTSIDE], RGB[OUTSIDE])
    assert np.abs(shown(result) - read_photo(source).rgb)[OUTSIDE].max() <= 3


@pytest.mark.parametrize("orientation", [2, 3, 6, 7])
def test_the_result_is_upright_without_its_tag(redacted, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    source, result = redacted(encoded("png", exif=exif), "png")
    upright = np.asarray(ImageOps.exif_transpose(Image.open(source)))
    np.testing.assert_array_equal(pixels(result)[OUTSIDE], upright[OUTSIDE])


def test_public_files_of_every_format_look_the_same(redacted, shared):
    paths = [path for path in sorted(shared.glob("formats/*/*")) if path.suffix != ".txt"]
    paths = [path for path in paths if 500 < path.stat().st_size < 100_000]
    assert len(paths) > 20
    for path in paths:
        source, result = redacted(path.read_bytes(), path.suffix[1:], f"out-{path.stem}/")
        before, after = read_photo(source).rgb, read_photo(result).rgb
        half = len(before) // 2
        assert cv2.absdiff(before[half:], after[half:]).mean() < 2, path.name
