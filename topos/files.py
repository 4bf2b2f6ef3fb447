"""A file's content, however it was packed and encoded."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unicodedata import normalize

from ..model.errors import LocatedError

MOST_BYTES = 128 * 2**20  # unpacked

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_PACKINGS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_DAMAGE = OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, NotImplementedError


def read_bytes(path: Path) -> bytes:
    """A file's bytes, unpacked from gzip, bzip2, xz or a zip of one file, whatever its name. A workbook stays whole."""
    try:
        with path.open("rb") as file:
            data = _within_limit(path, file.read(MOST_BYTES + 1))
    except OSError as error:
        raise LocatedError(f"{path}: {error.strerror}") from None
    try:
        return _within_limit(path, _unpacked(path, data))
    except _DAMAGE as error:
        raise LocatedError(f"{path}: it cannot be unpacked; is it cut off? ({error})") from None


def read_text(path: Path) -> str:
    return decoded(path, read_bytes(path))


def decoded(path: Path, data: bytes) -> str:
    """A file's text, in whatever encoding an editor saved it."""
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise LocatedError(f"{path}: this is an office document; a table of links or requests may be .xlsx or CSV")
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and 0 in data[:2]:
        encodings = ["utf-16-le" if data[0] else "utf-16-be"]
    for encoding in encodings or ["utf-8-sig", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        # Windows-1252 decodes nearly anything. Runs of its upper half, or UTF-8's pairs, show another encoding.
        if encoding == "cp1252" and (garbled := re.search(r"[^\x00-\x7f\xa0]{3}|[ÃÂ][\xa1-\xbf]", text)):
            line = text.count("\n", 0, garbled.start()) + 1
            raise LocatedError(f"{path}:{line}: the text is neither UTF-8 nor Windows-1252; save it as UTF-8")
        text = normalize("NFC", re.sub("\r+\n?", "\n", text).rstrip("\x1a").replace("\xa0", " "))
        is_fenced = text.lstrip().startswith("```") and text.rstrip().endswith("```")  # as copied from a README
        return re.sub(r"(?m)^```.*", "", text) if is_fenced else text
    raise LocatedError(f"{path}: this is not a text file; save it as UTF-8")


def _within_limit(path: Path, data: bytes) -> bytes:
    if len(data) > MOST_BYTES:
        raise LocatedError(f"{path}: the file is larger than the limit of {MOST_BYTES // 2**20} MiB")
    return data


def _unpacked(path: Path, data: bytes) -> bytes:
    for mark, opener in _PACKINGS.items():
        if re.match(mark, data):
            with opener(io.BytesIO(data)) as file:
                return bytes(file.read(MOST_BYTES + 1))
    if not data.startswith(b"PK\3\4"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [each for each in archive.infolist() if not (each.is_dir() or each.filename.startswith("__MACOSX/"))]
        if sum(each.file_size for each in members) > MOST_BYTES:
            raise LocatedError(f"{path}: unpacked, the file is larger than the limit of {MOST_BYTES // 2**20} MiB")
        if {"[Content_Types].xml", "mimetype"} & {each.filename for each in members}:
            return data
        if len(members) != 1:
            raise LocatedError(f"{path}: the archive holds {len(members)} files; unpack it, and name the right one")
        return archive.read(members[0])
