"""Text in the encodings that people save it in."""

import codecs
import re

# Each mark with its encoding. UTF-32 is first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(start: bytes) -> str:
    """Return the Unicode encoding that a file's first bytes show, or UTF-8 if they show none.

    Without a byte order mark, UTF-16 shows by the zeros between its ASCII letters.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    zeros = [index for index, byte in enumerate(start[:4]) if byte == 0]
    if zeros == [1, 3]:
        return "utf-16-le"
    if zeros == [0, 2]:
        return "utf-16-be"
    return "utf-8-sig"


def likely_encoding(start: bytes) -> str:
    """Guess a file's encoding from its first bytes, which may end in the middle of a character.

    What is neither UTF-16, UTF-32 nor valid UTF-8 is taken for the Western code page of Windows.
    """
    encoding = encoding_of(start)
    if encoding != "utf-8-sig":
        return encoding
    try:
        codecs.getincrementaldecoder(encoding)().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return encoding


def decoded(content: bytes) -> str:
    """Decode a file's content by its likely encoding, and make every line end in a line feed.

    Bytes that cannot be decoded become the replacement character.
    """
    text = content.decode(likely_encoding(content), errors="replace")
    if "\r" not in text:
        return text
    return text.replace("\r\n", "\n").replace("\r", "\n")


def printable(text: str) -> str:
    """Replace control characters, other than tab and line feed, and surrogates by the replacement character.

    Names in files may hold what a terminal would obey, or could not encode.
    """
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", text)


def as_text_cell(text: str) -> str:
    """Keep a spreadsheet from running text as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
