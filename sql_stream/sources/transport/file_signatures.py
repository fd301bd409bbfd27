"""Tell from its first bytes what a file is, and how its text is encoded."""

import codecs
import re

from sql_stream.errors import DataError
from sql_stream.saved.signature import SIGNATURE

_EXPORT = "export it as CSV or Parquet"
_AS_XLSX = "READ's format='xlsx' reads a spreadsheet"
_UNPACK = "unpack it first; gzip, zstd, bzip2 and xz are read as they are"
_FOREIGN = [
    (rb"PK\x03\x04.*(xl/|\[Content_Types\].*xl/)", "an Excel spreadsheet under another name", _AS_XLSX),
    (rb"PK\x03\x04.*opendocument\.spreadsheet", "an OpenDocument spreadsheet under another name", _AS_XLSX),
    (rb"PK\x03\x04.*\[Content_Types\]", "an Office document or spreadsheet", _EXPORT),
    (rb"PK(\x03\x04|\x05\x06)", "a ZIP archive in a pipe or under another name", "give it as a file that ends in .zip"),
    (rb"\xd0\xcf\x11\xe0", "an old Excel spreadsheet (.xls) or other Office document", _AS_XLSX),
    (re.escape(SIGNATURE), "a saved sketch in a pipe, an archive or among data", "name sketch files by themselves"),
    (rb"%PDF-\d", "a PDF document", None),
    (rb"SQLite format 3\x00", "an SQLite database", _EXPORT),
    (rb".{8}DUCK.\x00", "a DuckDB database", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a.{0,16}\x00", "an image", None),
    (rb"\x7fELF", "a compiled program", None),
    (rb"\x93NUMPY", "a NumPy array", "load it, and pass it to sql_stream.query"),
    (rb"\x89HDF", "an HDF5 file", _EXPORT),
    (rb"FEA1", "a Feather file of version 1", "write it again as version 2, which is Arrow IPC"),
    (rb"Obj\x01", "an Avro file", _EXPORT),
    (rb"PARE\x15", "an encrypted Parquet file", None),
    (rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18|\x1f\x9d", "an archive (7z, RAR, LZ4 or compress)", _UNPACK),
    (rb".{257}ustar[\x00 ][0 ]", "a tar archive", "unpack it, or pipe it in with tar -xO"),
]
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_TEXT_BYTES = b"\t\n\r" + bytes(range(32, 127))
_CONTROLS = bytes([*range(7), *range(14, 26)])


def refuse_foreign(head: bytes, name: str) -> None:
    # Each signature is binary or starts a PDF document, so most text need not be tried against them.
    if not head.startswith(b"%PDF") and not head.translate(None, _TEXT_BYTES):
        return
    for signature, what, hint in _FOREIGN:
        if re.match(signature, head[:8192], re.DOTALL):
            raise DataError(f"{name} is {what}, which cannot be read", hint=hint)


def wide_encoding(head: bytes, name: str) -> str | None:
    """UTF-16 or UTF-32, if the text is in one; an error if it is not text."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    head = head[:4096]
    if b"\0" not in head:
        return None
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if len(head) >= 4 and max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 100:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
        if not re.search("[\x00-\x06\x0e-\x19]", head.decode(encoding, "ignore")):
            return encoding
    controls = len(head) - len(head.translate(None, _CONTROLS))
    is_utf8 = "\ufffd" not in head.decode(errors="replace")[:-1]
    if controls > max(3, len(head) * (0.3 if is_utf8 else 0.02)):
        raise DataError(f"{name} is a binary file of an unknown kind, not text", hint="if it is text, set encoding=")
    return None
