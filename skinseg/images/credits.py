"""A photo's byline, caption and rights, as EXIF, IPTC and XMP hold them.

Each block is parsed for these three fields, and a new one is built that holds nothing else.
"""

import contextlib
import struct
from typing import Any, BinaryIO, NamedTuple, TypeAlias
from xml.etree import ElementTree

from skinseg.images import exif
from skinseg.images.decode import HEAD_BYTES, image_kind

Fields: TypeAlias = dict[str, list[str]]  # by their names in Dublin Core

EXIF_TAGS = {"description": 270, "creator": 315, "rights": 33432}
XMP_TAG, IPTC_TAG, IPTC_RESOURCE = 700, 33723, 0x0404  # in a TIFF, and among Photoshop's
_IPTC_DATASETS = {"creator": 80, "rights": 116, "description": 120}  # of record 2
_PNG_KEYWORDS = {"creator": "Author", "description": "Description", "rights": "Copyright"}
_RDF, _DC = "http://www.w3.org/1999/02/22-rdf-syntax-ns#", "http://purl.org/dc/elements/1.1/"
_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
_LONGEST_DATASET = 0x7FFF  # bytes


class Credits(NamedTuple):
    exif: Fields
    iptc: Fields
    xmp: Fields

    def exif_block(self) -> bytes:
        """A TIFF header and one directory, or nothing."""
        texts = [
            (tag, self.exif_text(name)) for name, tag in EXIF_TAGS.items() if name in self.exif
        ]
        directory, values = b"", b""
        for tag, text in texts:
            offset = struct.pack("<I", 14 + 12 * len(texts) + len(values))
            directory += struct.pack("<HHI4s", tag, 2, len(text), text if len(text) < 5 else offset)
            values += text + b"\0" * (len(text) % 2)
        header = b"II*\0" + struct.pack("<IH", 8, len(texts))
        return header + directory + bytes(4) + values if texts else b""

    def exif_text(self, name: str) -> bytes:
        return "; ".join(self.exif[name]).encode() + b"\0"

    def iptc_block(self) -> bytes:
        datasets = [
            (2, number, text.encode()[:_LONGEST_DATASET])
            for name, number in _IPTC_DATASETS.items()
            for text in self.iptc.get(name, ())
        ]
        start = [(1, 90, b"\x1b%G"), (2, 0, b"\0\4")]  # UTF-8, and the record's version
        return b"".join(
            struct.pack(">BBBH", 0x1C, record, number, len(body)) + body
            for record, number, body in (start + datasets if datasets else [])
        )

    def xmp_block(self) -> bytes:
        """All the fields, since every format takes XMP. Its own win over IPTC's and EXIF's."""
        if not (fields := self.exif | self.iptc | self.xmp):
            return b""
        packet = ElementTree.Element("x:xmpmeta", {"xmlns:x": "adobe:ns:meta/"})
        rdf = ElementTree.SubElement(packet, "rdf:RDF", {"xmlns:rdf": _RDF})
        about = ElementTree.SubElement(rdf, "rdf:Description", {"rdf:about": "", "xmlns:dc": _DC})
        for name, texts in fields.items():
            kind, marks = ("Seq", {}) if name == "creator" else ("Alt", {"xml:lang": "x-default"})
            items = ElementTree.SubElement(
                ElementTree.SubElement(about, f"dc:{name}"), f"rdf:{kind}"
            )
            for text in texts:
                ElementTree.SubElement(items, "rdf:li", marks).text = text
        return ElementTree.tostring(packet, "unicode").encode()


NO_CREDITS = Credits({}, {}, {})


def read_credits(file: BinaryIO) -> Credits:
    """Return the credits in a photo's file. What is broken is absent."""
    blocks: dict[str, Any] = {}
    with contextlib.suppress(Exception):  # the readers raise a dozen kinds on damaged metadata
        blocks = _blocks(file)
    in_exif = {
        name: [exif.read_value(blocks.get("exif") or b"", tag)] for name, tag in EXIF_TAGS.items()
    }
    in_png = {name: [blocks.get(keyword, "")] for name, keyword in _PNG_KEYWORDS.items()}
    iptc = blocks.get("photoshop", {}).get(IPTC_RESOURCE, b"")
    return Credits(
        _cleaned(in_png) | _cleaned(in_exif),
        _cleaned(_from_iptc(iptc)),
        _cleaned(_from_xmp(blocks.get("xmp") or b"")),
    )


def _blocks(file: BinaryIO) -> dict[str, Any]:
    """The metadata, under Pillow's names."""
    file.seek(0)
    kind = image_kind(file.read(HEAD_BYTES))
    file.seek(0)
    if kind == "Tiff":  # the file is its own EXIF block; so is most camera RAW
        data = file.read()
        photoshop = {IPTC_RESOURCE: exif.read_value(data, IPTC_TAG)}
        return {"exif": data, "xmp": exif.read_value(data, XMP_TAG), "photoshop": photoshop}
    if kind == "Heif":
        import pillow_heif

        return dict(pillow_heif.open_heif(file).info)
    from skinseg.images.pillow import open_plugin

    image = open_plugin(str(kind), file, float("inf"))
    if kind == "Png":
        image.load()  # text may follow the pixels
    return {str(key): value for key, value in image.info.items()}


def _from_iptc(block: bytes) -> dict[str, list[bytes]]:
    found: dict[str, list[bytes]] = {name: [] for name in _IPTC_DATASETS}
    names = {bytes([2, number]): name for name, number in _IPTC_DATASETS.items()}
    at = 0
    while block[at : at + 1] == b"\x1c":
        start, length = at + 5, int.from_bytes(block[at + 3 : at + 5])
        if length > _LONGEST_DATASET:  # it is the length of the length
            start += length & _LONGEST_DATASET
            length = int.from_bytes(block[at + 5 : start])
        if name := names.get(block[at + 1 : at + 3]):
            found[name].append(block[start : start + length])
        at = start + length
    return found


def _from_xmp(packet: bytes) -> Fields:
    """Only the photo's own description counts, and not those of its ingredients inside that."""
    found: Fields = {}
    if b"<!DOCTYPE" in packet:  # XMP has none, and its entities could grow without end
        return found
    with contextlib.suppress(ElementTree.ParseError, ValueError, LookupError):
        for rdf in ElementTree.fromstring(packet.strip(b"\0 \r\n")).iter(f"{{{_RDF}}}RDF"):
            for about, name in ((about, name) for about in rdf for name in EXIF_TAGS):
                if text := about.get(f"{{{_DC}}}{name}"):
                    found[name] = [text]
                if (field := about.find(f"{{{_DC}}}{name}")) is not None:
                    items = field.findall(f"*/{{{_RDF}}}li") or [field]
                    items.sort(key=lambda item: item.get(_LANGUAGE) != "x-default")
                    found[name] = [
                        item.text or "" for item in items[: None if name == "creator" else 1]
                    ]
    return found


def _cleaned(fields: Fields | dict[str, list[bytes]]) -> Fields:
    texts = {name: [*filter(None, map(_as_text, values))] for name, values in fields.items()}
    return {name: values for name, values in texts.items() if values}


def _as_text(value: str | bytes) -> str:
    """Old files hold Windows-1252. What follows a text's end is leftover memory, not the text."""
    if isinstance(value, bytes):
        stored = value.partition(b"\0")[0]
        try:
            value = stored.decode()
        except UnicodeDecodeError:
            value = stored.decode("cp1252", "replace")
    return "".join(letter for letter in value if letter >= " " or letter in "\t\n").strip()
