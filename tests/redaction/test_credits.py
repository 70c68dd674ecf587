"""`--copy-credits`. Pillow and pillow-heif write the inputs, and read the results."""

import io
import struct
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
from helpers import portrait, save
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, IptcImagePlugin, PngImagePlugin

from skinseg.images.credits import read_credits

TEXTS = {315: "Ann Lee", 270: "A march <today> & more", 33432: "(c) The Daily"}
XMP = """<?xpacket begin="\ufeff"?><x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:d="http://purl.org/dc/elements/1.1/" xmlns:m="m"
 m:City="SECRET" d:rights="© Zoë">
<d:creator><rdf:Seq><rdf:li>Zoë</rdf:li><rdf:li>李</rdf:li></rdf:Seq></d:creator>
<d:description><rdf:Alt><rdf:li xml:lang="de">Ein Zug</rdf:li>
<rdf:li xml:lang="x-default">A march</rdf:li></rdf:Alt></d:description>
<d:subject><rdf:Bag><rdf:li>SECRET</rdf:li></rdf:Bag></d:subject>
<m:Pantry><rdf:Description><d:creator>SECRET</d:creator></rdf:Description></m:Pantry>
</rdf:Description></rdf:RDF></x:xmpmeta><?xpacket end="w"?>""".encode()
SUFFIXES = ["jpg", "png", "tif", "webp", "avif", "heic"]


@pytest.fixture
def redacted(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(Path("masks/a.png"), np.tri(112, 96, dtype=np.uint8) * 255)

    def redact(source, output, flags=("--copy-credits",)):
        said = run("redact", source, "-o", output, "--from-masks", "masks", *flags).stderr
        assert b"SECRET" not in Path(output).read_bytes()
        return said if output.endswith("bmp") else opened(output)

    return redact


def opened(path):
    return pillow_heif.open_heif(path).to_pillow() if path.endswith("heic") else Image.open(path)


def with_credits(suffix):
    exif = Image.Exif()
    exif.update(TEXTS | {271: "SECRET"})
    options = {"exif": exif.tobytes(), "xmp": XMP}
    if suffix == "png":
        options["pnginfo"] = text = PngImagePlugin.PngInfo()
        text.add_itxt("XML:com.adobe.xmp", XMP.decode(), zip=True)
    elif suffix == "tif":
        options = {"tiffinfo": dict(exif) | {700: XMP}}
    image = Image.fromarray(portrait())
    (pillow_heif.from_pillow(image) if suffix == "heic" else image).save(f"a.{suffix}", **options)
    return f"a.{suffix}"


@pytest.mark.parametrize(
    ("given", "written"), [*zip(SUFFIXES, SUFFIXES, strict=True), ("heic", "jpg"), ("jpg", "tif")]
)
def test_the_three_fields_are_copied_and_no_other(redacted, given, written):
    result = redacted(with_credits(given), f"b.{written}")
    assert TEXTS.items() <= dict(result.getexif()).items()
    packet = result.info["xmp"].decode()
    for text in (">Zoë<", ">李<", ">A march<", ">© Zoë<"):
        assert text in packet
    assert "Ein Zug" not in packet
    assert not TEXTS.keys() & redacted(f"a.{given}", f"c.{written}", ()).getexif().keys()


@pytest.mark.parametrize("suffix", ["jpg", "tif"])
def test_iptc_in_an_old_encoding_is_copied_as_utf_8(redacted, suffix):
    fields = {80: "Zoë".encode("cp1252"), 90: b"SECRET", 116: b"Mine", 120: b"A march"}
    iptc = b"".join(
        struct.pack(">BBBH", 28, 2, key, len(text)) + text for key, text in fields.items()
    )
    body = b"Photoshop 3.0\0008BIM\4\4\0\0" + len(iptc).to_bytes(4) + iptc
    jpeg = save(Path("a.jpg"), portrait()).read_bytes()
    Path("a.jpg").write_bytes(
        jpeg[:2] + b"\xff\xed" + (len(body) + 2).to_bytes(2) + body + jpeg[2:]
    )
    found = IptcImagePlugin.getiptcinfo(redacted("a.jpg", f"b.{suffix}"))
    assert [found[2, key] for key in (80, 116, 120)] == ["Zoë".encode(), b"Mine", b"A march"]


def test_a_format_without_room_for_them_gets_a_warning(redacted):
    assert "BMP cannot hold its credits" in redacted(with_credits("jpg"), "b.bmp")


@pytest.mark.filterwarnings("ignore")
@given(st.integers(20, 900), st.binary(min_size=1, max_size=4))
def test_damaged_metadata_raises_nothing(at, damage):
    exif = Image.Exif()
    exif.update(TEXTS)
    Image.new("L", (8, 8)).save(file := io.BytesIO(), "JPEG", exif=exif, xmp=XMP)
    file.getbuffer()[at : at + len(damage)] = damage
    assert read_credits(file).xmp_block().count(b"<rdf:li") <= 4
