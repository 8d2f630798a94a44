"""From a file on disk to its text: size limits, archives and encodings."""

import codecs
import gzip
import io
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path

from service.core.errors import InputError

MAX_BYTES = 100_000_000  # unpacked
SAMPLE_BYTES = 1_000_000
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac_roman", "cp932", "gbk", "cp949")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_content(path: Path) -> bytes:
    """The file's bytes, out of its zip or gzip archive if it has one. A workbook stays packed."""
    try:
        with path.open("rb") as file:
            content = _limited(file.read(MAX_BYTES + 1), path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give the path of a readable file") from None
    try:
        content = _unpacked(content, path)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: the archive is damaged or locked ({error}); unpack it or fetch it again") from None
    if content.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: an old or password-protected Excel file; save it as plain xlsx or as CSV")
    return content


def is_packed(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def _unpacked(content: bytes, path: Path) -> bytes:
    if content.startswith(b"\x1f\x8b"):
        return _limited(gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1), path)
    if not is_packed(content):
        return content
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "xl/workbook.xml" in archive.namelist():
        _check_size(sum(member.file_size for member in archive.infolist()), path)
        return content
    if "mimetype" in archive.namelist():
        raise InputError(f"{path}: an OpenDocument file; save it as xlsx or as CSV")
    names = [name for name in archive.namelist() if not name.endswith("/") and not Path(name).name.startswith(".")]
    names = [name for name in names if name.lower().endswith(".epw")] or names  # these come with companion files
    if len(names) != 1:
        raise InputError(f"{path}: the archive holds {len(names)} files; unpack it and name the one to read")
    return _limited(archive.open(names[0]).read(MAX_BYTES + 1), path)


def _limited(content: bytes, path: Path) -> bytes:
    _check_size(len(content), path)
    return content


def _check_size(size: int, path: Path) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{path}: more than {MAX_BYTES // 1_000_000} MB once unpacked; split it by period or by point")


def find_encoding(content: bytes, expected: Iterable[str] = ()) -> str:
    """A file does not say which code page it is in, so the one that spells most of the `expected` texts wins."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:SAMPLE_BYTES]
    if sample.count(0) > len(sample) // 4:
        return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    texts = {unicodedata.normalize("NFC", text) for text in (*expected, "°", "m²") if not text.isascii()}
    as_utf8 = content.decode("utf-8", "replace")
    faults = as_utf8.count("\ufffd")
    if 3 * faults <= len(as_utf8) - len(as_utf8.encode("ascii", "ignore")):  # a stray byte does not make it another
        return "utf-8"
    return max(CODE_PAGES, key=lambda page: sum(map(sample.decode(page, "replace").__contains__, texts)))
