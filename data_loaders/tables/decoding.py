"""From bytes to text with plain line ends."""

import codecs
import re
import unicodedata

from data_loaders.dataset import DataError

CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp850", "mac-roman", "cp932", "gb18030", "big5", "cp949"),
)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # begins as UTF-16's does
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")
_FULL_WIDTH = re.compile("[\\uff0d\\uff0e\\uff10-\\uff19]+")  # digits, from East Asian keyboards
_STRAY_BYTE = re.compile("[\\udc80-\\udcff]")


def decoded(name: str, content: bytes, encoding: str | None) -> tuple[str, str | None, list[str]]:
    """The text, the `encoding` option that gives it, if any, and a note if that was guessed."""
    notes = []
    if encoding := _wide_encoding(content) or encoding:
        text = content.decode(encoding, errors="replace")
    else:
        try:
            text, encoding = content.decode("utf-8"), "utf-8"
        except UnicodeDecodeError:
            text, encoding = _guessed(content)
            notes.append(
                f"The text is not plain Unicode and was read as {encoding}; if names look wrong, "
                "set `encoding`."
            )
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")  # loggers pad, and DOS marks the end
    if len(_BINARY.findall(text, 0, 65536)) > 0.02 * min(len(text), 65536):
        raise DataError(
            f"{name} holds binary data, not a table as text. Give it its true ending, or export "
            "it as CSV, NPY or MAT."
        )
    text = text.replace("\x00", " ")  # fixed-width exports pad their cells
    if not text.isascii():
        text = _FULL_WIDTH.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)
    if "\r" in text:
        text = re.sub(r"\r+\n?", "\n", text)
    return text, encoding if encoding in ("utf-8", *CODE_PAGES) else None, notes


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    even, odd = (head[start::2].count(0) / max(1, len(head) // 2) for start in (0, 1))
    if max(even, odd) > 0.7 and min(even, odd) < 0.05:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guessed(content: bytes) -> tuple[str, str]:
    text = content.decode("utf-8", errors="surrogateescape")
    if 2 * len(_STRAY_BYTE.findall(text)) < len(re.findall(r"[^\x00-\x7f]", text)):
        mended = _STRAY_BYTE.sub(
            lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
        )
        return mended, "UTF-8 with stray bytes of cp1252"
    encoding = _code_page(content)
    return content.decode(encoding, errors="replace"), encoding


def _code_page(content: bytes) -> str:
    """A few accents or a µ are too little to go on, and nearly always Western."""
    lines = [line for line in content[: 2**20].splitlines() if not line.isascii()][:50]
    sample = b"\n".join(lines)
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(CODE_PAGES)).best()
    return codecs.lookup(best.encoding).name if best else "cp1252"
