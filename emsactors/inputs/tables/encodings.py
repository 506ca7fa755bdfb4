"""From bytes to text, whatever saved them."""

import codecs
import io
import re
from itertools import islice

from emsactors.domain.errors import InputError, warn

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gbk"]
_CHUNK_BYTES = 1 << 20
_WESTERN_FALLBACK = "emsactors-western"
# Three accented letters in a row, or a symbol inside a word, is not Western European text.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{3}|[^\W\d_][£¥³¹¼½¾¿¯¦§¨©ª«¬±¶÷×ƒ†‡ˆ‰˜™Ÿ]+[^\W\d_]|[£¥¯Œ][^\W\d_]{2}|\ufffd"
)


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file. A byte-order mark outranks `encoding`."""
    return re.sub(r"\r\n?", "\n", open_text(data, name, encoding).read())


def open_text(data: bytes, name: str, encoding: str | None = None) -> io.TextIOWrapper:
    """The text as a stream, so that a large file is never held twice."""
    codec, errors = _choose(data, name, encoding)
    return io.TextIOWrapper(io.BytesIO(data), codec, errors, newline="")


def _choose(data: bytes, name: str, encoding: str | None) -> tuple[str, str]:
    asked = _codec(encoding, name) if encoding else None
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    wide = _unmarked_utf16(data)
    codec = marked or wide or asked or "utf-8"
    if not codec.startswith(("utf-16", "utf-32")) and b"\0" in data[:4096].rstrip(b"\0"):
        raise InputError(
            f"{name}: this is not a text file, as it holds zero bytes. Save it as UTF-8."
        )
    # One `encoding` serves all the files of a scenario, and other text is rarely valid UTF-8.
    if asked and not (marked or wide) and _first_fault(data, "utf-8") is None:
        return "utf-8", "strict"
    fault = _first_fault(data, codec)
    if fault is None:
        return codec, "strict"
    line = data[:fault].decode(codec, "replace").count("\n") + 1
    if codec == "utf-8-sig" or (codec == "utf-8" and not asked):
        return _guess(data, name, line, marked is not None)
    raise InputError(
        f"{name}, row {line}: the text is not valid {codec}. Save the file as UTF-8, "
        "or set `encoding` to the one it was saved in, such as cp1252."
    )


def _codec(encoding: str, name: str) -> str:
    try:
        b"a".decode(encoding, "replace")
        return codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise InputError(
            f"{name}: `encoding` is '{encoding}', which is not a known encoding. "
            "Use a name such as utf-8, utf-16, cp1252 or cp1250."
        ) from None


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:2048]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) / 8 or min(even, odd) > max(even, odd) / 8:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _first_fault(data: bytes, codec: str) -> int | None:
    """About where the first byte is that `codec` cannot read."""
    decoder = codecs.getincrementaldecoder(codec)()
    for start in range(0, len(data), _CHUNK_BYTES):
        end = start + _CHUNK_BYTES
        try:
            decoder.decode(data[start:end], final=end >= len(data))
        except UnicodeError as error:
            return start + int(getattr(error, "start", 0))
    return None


def _guess(data: bytes, name: str, line: int, marked: bool) -> tuple[str, str]:
    """Settle on a code page for bytes that are not all UTF-8, and say so."""
    lines = (text for text in io.BytesIO(data) if not text.replace(b"\xa0", b"").isascii())
    sample = b"".join(islice(lines, 500))[:_CHUNK_BYTES]
    as_utf8 = sample.decode("utf-8", "replace")
    faults = as_utf8.count("\ufffd")
    if marked or len(re.findall(r"[^\x00-\x7f]", as_utf8)) - faults >= max(faults, 1):
        warn(
            f"{name}, row {line}: the file is UTF-8 but for some bytes, which were read as "
            "cp1252. Check the accented letters there."
        )
        return "utf-8-sig", _WESTERN_FALLBACK
    codec = _code_page(sample)
    # With no sample there are only non-breaking spaces, which the code pages agree on.
    if example := re.search(r"\w{0,20}[^\x00-\x7f\xa0]\w{0,20}", sample.decode(codec, "replace")):
        warn(
            f"{name} is not UTF-8, so it was read as Windows code page {codec}, which gives "
            f"{example[0]!r}. If that is misspelt, set `encoding`, for example to cp1250."
        )
    return codec, _WESTERN_FALLBACK


def _code_page(sample: bytes) -> str:
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = re.findall(rb"[A-Za-z\x80-\xff][@-~\x80-\xff]*", sample)
    text = b" ".join(word for word in words if not word.isascii())
    best = from_bytes(text, cp_isolation=_CODE_PAGES, threshold=0.5).best()
    return best.encoding if best else "cp1252"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WESTERN_FALLBACK, _as_western)
