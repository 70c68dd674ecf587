import io
import struct
import subprocess
import sys
import zlib

import cv2
import numpy as np
import pillow_heif
import pytest
from helpers import ASTRONAUT, portrait, save
from PIL import Image, ImageCms, ImageOps, PngImagePlugin

import skinseg
from skinseg import SkinsegError
from skinseg.images.objects import as_photo
from skinseg.images.photo import read_photo

RGB = portrait()
LOSSLESS = {
    "a.png": {},
    "a.tif": {},
    "lzw.TIFF": {"compression": "tiff_lzw"},
    "a.bmp": {},
    "a.webp": {"lossless": True},
    "снимок é.jpg": {"format": "PNG"},
    "srgb.png": {"icc_profile": ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()},
}


def from_array(array, bgr=False):
    return as_photo(array, bgr=bgr, max_megapixels=300)


@pytest.mark.parametrize("name", LOSSLESS)
def test_lossless_forms_give_the_same_pixels(tmp_path, name):
    np.testing.assert_array_equal(read_photo(save(tmp_path / name, RGB, **LOSSLESS[name])).rgb, RGB)


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_sixteen_bits_are_scaled(tmp_path, suffix):
    path = str(tmp_path / f"deep.{suffix}")
    cv2.imwrite(path, RGB[..., ::-1] * np.uint16(257))
    np.testing.assert_array_equal(read_photo(path).rgb, RGB)
    cv2.imwrite(path, RGB[..., 0] * np.uint16(257))
    grey = read_photo(path)
    np.testing.assert_array_equal(grey.rgb[..., 2], RGB[..., 0])


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp", "avif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientations_match_pillow(tmp_path, suffix, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    path = save(tmp_path / f"turned.{suffix}", RGB, exif=exif.tobytes())
    with path.open("rb") as file:
        expected = np.asarray(ImageOps.exif_transpose(Image.open(file)), int)
    assert expected.shape[:2] == ((112, 96) if orientation < 5 else (96, 112))
    assert np.abs(read_photo(path).rgb - expected).mean() < 0.5
    assert read_photo(path).orientation == orientation


def test_every_public_file_has_its_upright_size_and_colours(shared):
    detector = skinseg.Detector()
    everything = (shared / "formats").glob("*/*")
    paths = [path for path in everything if path.suffix not in (".txt", ".dng")]
    assert len(paths) > 50
    for path in paths:
        heif = path.suffix in (".heic", ".heif")
        image = pillow_heif.open_heif(path).to_pillow() if heif else Image.open(path)
        photo = read_photo(path)
        assert (
            detector._engine.analyse(photo).mask.shape[::-1] == ImageOps.exif_transpose(image).size
        ), path
    upright, turned = (read_photo(shared / f"formats/exif/Portrait_{n}.jpg").rgb for n in (1, 7))
    assert cv2.absdiff(upright, turned).mean() < 3
    plain, lab = (read_photo(shared / f"formats/tiff/hopper{n}.tif").rgb for n in ("", ".Lab"))
    assert cv2.absdiff(plain, lab).mean() < 5


@pytest.mark.parametrize(
    ("source", "mode", "least"),
    [
        ("icc/p3.png", "RGB", 0.98),
        ("icc/prophoto.png", "RGB", 0.98),
        ("cmyk/Channel_digital_image_CMYK_color.jpg", "CMYK", 0.95),
    ],
)
def test_profiles_are_converted(shared, tmp_path, source, mode, least):
    profile = Image.open(shared / "formats" / source).info["icc_profile"]
    rgb = portrait(256, 300)
    srgb = ImageCms.createProfile("sRGB")
    wide = ImageCms.profileToProfile(
        Image.fromarray(rgb), srgb, io.BytesIO(profile), outputMode=mode
    )
    path = save(tmp_path / "wide.tif", wide, icc_profile=profile)
    for refine in (False, True):
        same = skinseg.detect(path, refine=refine) == skinseg.detect(rgb, refine=refine)
        assert same.mean() >= least


def test_coded_primaries_match_the_same_space_as_a_profile(shared, tmp_path):
    profile = Image.open(shared / "formats/icc/p3.png").info["icc_profile"]
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"cICP", bytes([12, 13, 0, 1]))
    coded = read_photo(save(tmp_path / "coded.png", RGB, pnginfo=chunks)).rgb
    expected = read_photo(save(tmp_path / "icc.png", RGB, icc_profile=profile)).rgb
    assert cv2.absdiff(coded, expected).mean() < 0.3 < cv2.absdiff(coded, RGB).mean()


def test_linear_png_and_broken_profile(tmp_path):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"gAMA", struct.pack(">I", 100_000))
    linear = save(
        tmp_path / "linear.png", np.full((2, 2, 3), (128, 55, 0), np.uint8), pnginfo=chunks
    )
    assert read_photo(linear).rgb[0, 0].tolist() == [188, 128, 0]
    broken = read_photo(save(tmp_path / "broken.png", RGB, icc_profile=b"junk" * 40))
    np.testing.assert_array_equal(broken.rgb, RGB)
    assert "profile" in broken.notes[0]


def test_cmyk_without_a_profile_and_animations(tmp_path):
    cmyk = save(tmp_path / "ink.jpg", Image.fromarray(RGB).convert("CMYK"), quality=98)
    assert cv2.absdiff(read_photo(cmyk).rgb, RGB).mean() < 3
    film = save(tmp_path / "a.png", RGB, save_all=True, append_images=[Image.fromarray(255 - RGB)])
    np.testing.assert_array_equal(read_photo(film).rgb, RGB)
    assert "frames" in read_photo(film).notes[0]


@pytest.mark.parametrize("kept", [0, 0.01, 0.5, 0.95])
@pytest.mark.parametrize(
    "name", ["a.jpg", "steps.jpg", "a.png", "a.tif", "a.webp", "a.bmp", "a.gif", "a.avif"]
)
def test_truncated_files_are_named(tmp_path, name, kept):
    path = save(tmp_path / name, RGB, progressive=name == "steps.jpg")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(SkinsegError, match=name):
        read_photo(path)


@pytest.mark.parametrize("tail", [b"\xff\xd9", bytes(5000)])
@pytest.mark.parametrize(
    ("mode", "steps"), [("RGB", False), ("RGB", True), ("CMYK", False), ("L", True)]
)
def test_a_cut_jpeg_with_a_patched_end_is_refused(tmp_path, tail, mode, steps):
    path = save(tmp_path / "a.jpg", Image.fromarray(RGB).convert(mode), progressive=steps)
    assert read_photo(path).rgb.shape == RGB.shape
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2] + tail)
    with pytest.raises(SkinsegError, match="truncated"):
        read_photo(path)


def test_a_jpeg_that_really_ends_in_grey_is_read(tmp_path):
    rgb = np.vstack([RGB, np.full_like(RGB, 128)])
    assert (read_photo(save(tmp_path / "a.jpg", rgb)).rgb[-1] == 128).all()


def test_the_size_limit_is_ours_and_comes_from_the_header(tmp_path, monkeypatch):
    data = bytearray(save(tmp_path / "a.png", RGB).read_bytes())
    data[16:24] = struct.pack(">II", 50_000, 50_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (tmp_path / "huge.png").write_bytes(data)
    with pytest.raises(SkinsegError, match=r"huge\.png: 50000×50000.*`max_megapixels`"):
        read_photo(tmp_path / "huge.png")
    paths = [save(tmp_path / f"b.{suffix}", RGB) for suffix in ("jpg", "png", "tif", "bmp")]
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    assert all(read_photo(path).rgb.shape == RGB.shape for path in paths)


def test_heic_with_and_without_its_extra(tmp_path, monkeypatch):
    pillow_heif.from_pillow(Image.fromarray(RGB)).save(path := tmp_path / "a.heic", quality=95)
    assert cv2.absdiff(read_photo(path).rgb, RGB).mean() < 4
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(SkinsegError, match=r"a\.heic.*pip install.*heif"):
        read_photo(path)


def test_arrays_in_every_accepted_form():
    forms = [
        np.broadcast_to(RGB, RGB.shape),
        np.asfortranarray(RGB),
        np.repeat(RGB, 2, axis=1)[:, ::2],
        np.dstack([RGB, np.full(RGB.shape[:2], 255, np.uint8)]),
        RGB * np.uint16(257),
        RGB / 255,
        Image.fromarray(RGB),
    ]
    for form in forms:
        np.testing.assert_array_equal(from_array(form).rgb, RGB)
    np.testing.assert_array_equal(from_array(RGB[..., ::-1], bgr=True).rgb, RGB)


@pytest.mark.parametrize(
    ("array", "reason"),
    [
        (RGB[0, :, 0], "shape"),
        (RGB[..., :2], "shape"),
        (RGB / 255 - 0.25, "0–1"),
        (RGB / 127.5 - 1, "0–1"),
        (RGB.transpose(2, 0, 1), "channels last"),
        (RGB[:0], "shape"),
        (RGB.astype(float), "0–1"),
        (RGB * np.nan, "0–1"),
        (RGB.astype(np.int64), "ambiguous"),
        (RGB.astype(np.uint16), "8-bit"),
    ],
)
def test_ambiguous_arrays_are_refused(array, reason):
    with pytest.raises(SkinsegError, match=reason):
        from_array(array)


def test_grey_arrays():
    grey = RGB[..., 1]
    for form in (grey, grey[..., None], grey / 255, grey * np.uint16(257)):
        np.testing.assert_array_equal(from_array(form).rgb, np.dstack([grey] * 3))


@pytest.mark.parametrize("method", [cv2.INTER_CUBIC, cv2.INTER_LANCZOS4])
def test_the_overshoot_of_resized_floats_is_clipped(method):
    framed = np.pad(np.pad(RGB, [(4, 4), (4, 4), (0, 0)], constant_values=255), [(4,), (4,), (0,)])
    floats = cv2.resize(framed / 255, (300, 300), interpolation=method)
    assert floats.min() < -0.05
    assert floats.max() > 1.05
    expected = cv2.resize(framed, (300, 300), interpolation=method)
    assert cv2.absdiff(from_array(floats).rgb, expected).max() <= 1


@pytest.mark.parametrize(("bits", "warns"), [(10, True), (12, True), (16, False)])
def test_few_bits_in_sixteen_get_a_warning(tmp_path, bits, warns):
    deep = RGB.astype(np.uint16) << (bits - 8)
    photos = [from_array(deep)]
    for name in ("a.png", "a.tif"):
        cv2.imwrite(str(tmp_path / name), deep)
        photos.append(read_photo(tmp_path / name))
    assert ["12-bit" in "".join(photo.notes) for photo in photos] == [warns] * 3


def test_bytes_and_open_files(tmp_path):
    class Download:  # can neither seek nor tell
        def read(self):
            return data

    data = save(tmp_path / "a.tif", RGB).read_bytes()
    written, inside = io.BytesIO(), io.BytesIO(b"head" + data)
    written.write(data)
    inside.seek(4)
    with open(tmp_path / "a.tif", "rb") as file:
        forms = [data, bytearray(data), memoryview(data), file, file, written, inside, Download()]
        for form in forms:
            np.testing.assert_array_equal(from_array(form).rgb, RGB)
        assert not file.closed
    assert skinseg.detect(data).shape == RGB.shape[:2]
    with pytest.raises(SkinsegError, match=r"a\.tif: the file is closed"):
        from_array(file)
    with open(tmp_path / "a.tif") as text, pytest.raises(SkinsegError, match=r"a\.tif.*'rb'"):
        from_array(text)
    with pytest.raises(TypeError, match="got list"):
        from_array([1, 2])


@pytest.mark.parametrize(
    ("name", "data", "kind"),
    [("a.jpg", b"\xff\x0a1234", "JPEG XL"), ("a", b"8BPS\0\1", "PSD"), ("a.tga", b"\0\0\2", "TGA")],
)
def test_kinds_that_are_not_read_are_named(tmp_path, name, data, kind):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(SkinsegError, match=f"does not read {kind} images. Save it as"):
        read_photo(tmp_path / name)


def test_plain_text_pnm():
    assert from_array(b"P3\n# a comment\n1 1 15\n15 0 3\n").rgb.tolist() == [[[255, 0, 51]]]


def test_a_jpeg_loads_no_other_decoder():
    script = (
        "import sys; from skinseg.images import files, photo; files.has_photo_suffix('a.nef');"
        "photo.read_photo(sys.argv[1]); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script, ASTRONAUT], text=True).split()
    assert "simplejpeg" in loaded
    assert not {"tifffile", "imagecodecs", "rawpy", "pillow_heif"}.intersection(loaded)


@pytest.mark.parametrize("kind", ["webp", "avif", "heic"])
def test_a_download_that_ends_in_zeros_does_not_pass_in_silence(tmp_path, kind):
    image = Image.fromarray(RGB)
    writer = pillow_heif.from_pillow(image) if kind == "heic" else image
    writer.save(path := tmp_path / f"a.{kind}", quality=95)
    data = path.read_bytes()
    assert from_array(data + bytes(4000)).notes == []
    try:
        said = from_array(data[: len(data) // 2].ljust(len(data), b"\0")).notes[0]
    except SkinsegError as error:  # some versions of the decoders notice
        said = str(error)
    assert "broken-off" in said or "Copy or export it again" in said
