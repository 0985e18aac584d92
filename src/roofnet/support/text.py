"""Text in the encodings that people save it in."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(start: bytes) -> str:
    """From a file's first bytes. Without a mark, UTF-16 shows by the zeros between its ASCII letters."""
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked
    zeros = [index for index, byte in enumerate(start[:4]) if byte == 0]
    return "utf-16-le" if zeros == [1, 3] else "utf-16-be" if zeros == [0, 2] else "utf-8-sig"


def likely_encoding(start: bytes) -> str:
    """What is not valid UTF-8 is taken for the Western code page of Windows."""
    if (encoding := encoding_of(start)) != "utf-8-sig":
        return encoding
    try:
        codecs.getincrementaldecoder(encoding)().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return encoding


def decoded(content: bytes) -> str:
    """Lines end in a line feed."""
    text = content.decode(likely_encoding(content), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def printable(text: str) -> str:
    """Names in files may hold what a terminal would obey, or could not encode."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", text)
