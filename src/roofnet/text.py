"""Text in the encodings that people save it in."""

import codecs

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


def decoded(content: bytes) -> str:
    """What is not valid UTF-8 is taken for the Western code page of Windows. Lines end in a line feed."""
    encoding = encoding_of(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252" if encoding == "utf-8-sig" else encoding, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
