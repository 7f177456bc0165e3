"""From a file's bytes to text, in whichever encoding it was saved."""

from __future__ import annotations

import codecs
import re
from typing import NamedTuple

from capopt.files.tables.cautions import Say, warn
from capopt.files.tables.sources import OLD_OFFICE_MARK, ZIP_MARK, Source
from capopt.problems.errors import InputError
from capopt.problems.notices import Caution

_SAVE_AS_UTF8 = 'Save the file as UTF-8 (in Excel, as "CSV UTF-8").'
CODE_PAGE_GUESSED = Caution(
    "code-page-guessed",
    "{source}, line {line}: is not UTF-8, and was read as {page}. Do the names look wrong? "
    + _SAVE_AS_UTF8,
)

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE_CHARACTERS = 1 << 18


class UnknownEncodingError(InputError):
    """A file's encoding cannot be told from its bytes."""


class _CodePage(NamedTuple):
    """`nonsense` matches what text in another encoding makes when it is read this way."""

    title: str
    nonsense: str


_LETTER = r"[^\W\d_ƒˆ²³¹¼½¾ªº]"
_RUN = r"[^\x00-\x7f]{4}"  # no language in Latin letters has so many accents in a row
_MIXED_SCRIPTS = r"[A-Za-z][Ѐ-ӿ]|[Ѐ-ӿ][A-Za-z¤¦§©¬®°±µ¶·№]|[а-я][Ѐ-Я]"
# Signs where letters belong, and capitals inside words. Real text has few; a wrong page, many.
_ODD = (
    r"[ƒˆˇ˜˘˙˛˝¸\u2200-\u25ff]"
    rf"|{_LETTER}[‚„†‡‰‹¡¢¤¥¦§¨¬¯±¶¿÷]"
    rf"|[‚†‡‰›¢¤¦¨¬¯÷]{_LETTER}"
    rf"|{_LETTER}[“”™£©®«»×][a-z]"
    r"|[a-z][À-ÖØ-ÞŠŒŽŸŚŤŹŁĄ]|[A-Z][À-ÖØ-ÞŠŒŽŸŚŤŹŁĄ][a-z]{2}|[Ѐ-Я]{2}[а-я]"
)
# A code page leaves no mark, so each is tried in turn, the commonest first.
_CODE_PAGES = {
    "cp1252": _CodePage(
        "Windows code page 1252",
        rf"{_RUN}|[ÂÃ][^\x00-\x7fÀ-ÿ]|â€|[A-Za-z]{{2}}[³¹¿¯¾]|[³¹¯¾£¥][a-z]{{2}}",
    ),
    "cp1250": _CodePage("Windows code page 1250", rf"{_RUN}|[ÂĂ][^\x00-\x7f]|â€"),
    "cp1251": _CodePage("Windows code page 1251", rf"{_MIXED_SCRIPTS}|[ЂЃЉЊЌЋЏЅђѓѕќ]"),
    "cp850": _CodePage("DOS code page 850", rf"{_RUN}|{_ODD}"),
    "mac-roman": _CodePage("Macintosh text", rf"{_RUN}|{_ODD}"),
    "cp852": _CodePage("DOS code page 852", rf"{_RUN}|{_ODD}"),
    "cp866": _CodePage("DOS code page 866", rf"{_MIXED_SCRIPTS}|{_ODD}"),
}


def decode(source: Source, say: Say = warn) -> str:
    r"""The text, without a byte-order mark and with every line end as a newline.

    >>> decode(Source("wards.toml", "Réhab\r\n".encode("utf-16")))
    'Réhab\n'
    """
    return as_utf8(source, say=say).decode().replace("\r\n", "\n").replace("\r", "\n")


def as_utf8(source: Source, encoding: str | None = None, say: Say = warn) -> bytes:
    """The text in UTF-8 without a byte-order mark. Most files are that, and are not copied."""
    content = source.content
    codec = encoding or _encoding_of(content, source.name, say)
    if encoding or codec != "utf-8":
        try:
            content = content.decode(codec).lstrip("\ufeff").encode()
        except (LookupError, ValueError):
            reason = f"cannot be read with --encoding {encoding}. Check it."
            raise InputError(f"{source.name}: {reason}") from None
    return content if b"\n" in content else content.replace(b"\r", b"\n")


def _encoding_of(content: bytes, source: str, say: Say) -> str:
    """The name of a codec that reads all of `content`."""
    if content.startswith((ZIP_MARK, OLD_OFFICE_MARK)):
        raise InputError(f"{source}: this is a workbook, not text. Save it as an .xlsx file.")
    encoding = _unicode_form(content)
    try:
        content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        page = _code_page(content) if encoding == "utf-8" else None
        if page is None:
            reason = f"this is not UTF-8, and its encoding cannot be told. {_SAVE_AS_UTF8}"
            raise UnknownEncodingError(f"{source}, line {line}: {reason}") from None
        if page != "cp1252":
            say(CODE_PAGE_GUESSED(source=source, line=line, page=_CODE_PAGES[page].title))
        return page
    return encoding


def _unicode_form(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each digit, delimiter and Latin letter.
    even, odd = content[:2000:2], content[1:2000:2]
    if 3 * max(even.count(0), odd.count(0)) > len(even):
        return "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    return "utf-8"


def _code_page(content: bytes) -> str | None:
    """Of the pages that make no nonsense, the one that makes the least that is odd."""
    first_accent = next(re.finditer(rb"[^\x00-\x7f]", content)).start()
    start = max(first_accent - 2, 0)
    oddities = {}
    for codec, page in _CODE_PAGES.items():
        try:
            sample = content.decode(codec)[start : start + _SAMPLE_CHARACTERS]
        except UnicodeDecodeError:
            continue
        if not re.search(page.nonsense, sample):
            oddities[codec] = len(re.findall(_ODD, sample))
            if not oddities[codec]:
                break
    return min(oddities, key=oddities.__getitem__, default=None)
