"""Turn bytes into text: Unicode where the file shows it, otherwise a Windows code page."""

import codecs
import re

from rhfs.errors import InputError
from rhfs.io.faults import warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16, whose mark begins this one.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]
# Other scripts, misread as Western, give runs of accents or symbols inside words.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{3}|[\x80-\x9f\ufffd]|[a-z][£¥¯³¹¼¾¿]+[a-z]|^[£¥¯]+[a-z]", re.I | re.M
)
_SAMPLE = 100_000


def unicode_form(data: bytes) -> str | None:
    """The Unicode encoding that these bytes are in, if any."""
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + min(len(data), 200) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.isascii() or data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def guess_code_page(data: bytes, source: object) -> str:
    """The likeliest Windows code page. The guess is warned of, with a sample to judge it by."""
    from charset_normalizer import from_bytes

    if b"\0" in data:
        raise InputError(f"{source}: it is not a text file")
    fields = re.split(rb"[,;\t\r\n]+", data[: 10 * _SAMPLE])
    sample = b"\n".join(dict.fromkeys(field for field in fields if not field.isascii()))[:_SAMPLE]
    as_utf8 = re.sub("[\0-\x7f]", "", sample.decode(errors="replace"))
    if 0 < 4 * as_utf8.count("\ufffd") <= len(as_utf8):
        line = data.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
        raise InputError(
            f"{source}: it looks like UTF-8, but line {line} has a byte that is not;"
            " mend that, or give --encoding"
        )
    page = "cp1252"
    if _NOT_WESTERN.search(sample.decode(page, "replace")):
        best = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=0.5).best()
        page = best.encoding if best else page
    example = sample.decode(page, "replace").partition("\n")[0]
    warn(
        f"{source}: not Unicode, so it was read as {page}, which gives {example!r:.60};"
        " if that is wrong, give --encoding or save it as UTF-8"
    )
    return page


def decode_text(data: bytes, source: object, encoding: str | None = None) -> str:
    """The text of a file. `encoding` is the code page to use if it is not Unicode."""
    name = unicode_form(data) or encoding or guess_code_page(data, source)
    try:
        text = data.decode(name)
    except UnicodeError as error:
        raise InputError(f"{source}: it is cut short or is not {name} text ({error})") from None
    except (LookupError, TypeError, ValueError):
        raise InputError(f"encoding must name a code page such as cp1252, not {name!r}") from None
    if "\0" in text:
        raise InputError(f"{source}: it is not a text file")
    return text.lstrip("\ufeff").removesuffix("\x1a")  # DOS programs end a file with Ctrl-Z.
