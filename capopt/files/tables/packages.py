"""The zip file that a workbook is: checked for size, and mended where openpyxl would misread it."""

from __future__ import annotations

import io
import re
import zipfile

from capopt.problems.errors import InputError

# The error that a formula shows, once mended, if it was never calculated.
UNCALCULATED = "#UNCALCULATED!"

# Memory goes by XML elements, not bytes, and a real sheet's are no shorter than this on average.
_BYTES_PER_ELEMENT = 16
_STYLE_WEIGHT = 20  # openpyxl takes this much longer over an element of the styles
# Strict Open XML is the usual kind under other namespaces, as far as values go.
_STRICT = re.compile(rb"""(?<=["'])http://purl\.oclc\.org/ooxml/(\w+)/""")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"
_FORMULA = re.compile(rb"</(?:\w+:)?f>")
_FORMULA_CELL = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c(?P<attributes>(?:\s[^<>]*+)?)>\s*+"
    rb"<(?P=prefix)f\b[^<>]*+>(?:[^<]*+</(?P=prefix)f>)?\s*+"
    rb"(?:<(?P=prefix)v\b[^<>]*+>(?:(?P<result>[^<]*+)</(?P=prefix)v>)?\s*+)?</(?P=prefix)c>"
)
_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
# A program that cannot calculate asks the spreadsheet to, which drops the request when it saves.
_ASKS_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


def mended(content: bytes, source: str, limit: float) -> bytes:
    """The workbook as openpyxl should see it, if it unpacks to at most `limit` bytes."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = _parts(archive, source, limit)
    zeros_stand_in = any(
        _ASKS_TO_BE_CALCULATED.search(xml)
        for name, xml in parts.items()
        if name.endswith("workbook.xml")
    )
    is_strict = any(_STRICT.search(xml) for name, xml in parts.items() if name.endswith(".rels"))
    is_changed = False
    for name, xml in parts.items():
        if is_strict:
            parts[name] = _STRICT.sub(_USUAL, xml)
        if name.lower().endswith("sharedstrings.xml"):
            # openpyxl half undoes this escape, and text would then pass for another escape.
            parts[name] = parts[name].replace(b"_x005F_", b"_x005f_")
        elif _FORMULA.search(xml):
            parts[name] = _FORMULA_CELL.sub(lambda cell: _marked(cell, zeros_stand_in), parts[name])
        is_changed = is_changed or parts[name] != xml
    return _packed(parts) if is_changed else content


def _parts(archive: zipfile.ZipFile, source: str, limit: float) -> dict[str, bytes]:
    too_large = InputError(
        f"{source}: the workbook unpacks to more than the limit of {limit / 1e6:,.0f} MB. "
        "Copy the table into a workbook of its own, or save it as CSV."
    )
    if sum(part.file_size for part in archive.infolist()) > limit:
        raise too_large
    parts, elements = {}, 0
    for part in archive.infolist():
        with archive.open(part) as file:
            xml = parts[part.filename] = file.read(part.file_size)  # whatever it really holds
        weight = _STYLE_WEIGHT if part.filename.endswith("styles.xml") else 1
        elements += weight * (xml.count(b"<") - xml.count(b"</"))
        if elements * _BYTES_PER_ELEMENT > limit:
            raise too_large
        if b"<!ENTITY" in xml:
            raise zipfile.BadZipFile("no spreadsheet declares XML entities")
    return parts


def _marked(cell: re.Match[bytes], zeros_stand_in: bool) -> bytes:
    """A cell with a formula, turned into an error if what it holds is not the formula's result."""
    result = (cell["result"] or b"").strip()
    is_text = b"str" in _TYPE.findall(cell["attributes"])
    if result:
        is_calculated = not (zeros_stand_in and result in (b"0", b"0.0"))
    else:
        is_calculated = is_text and not zeros_stand_in  # its result is ""
    if is_calculated:
        return cell[0]
    prefix, attributes = cell["prefix"], _TYPE.sub(b"", cell["attributes"])
    value = b"<%sv>%s</%sv>" % (prefix, UNCALCULATED.encode(), prefix)
    return b'<%sc%s t="e">%s</%sc>' % (prefix, attributes, value, prefix)


def _packed(parts: dict[str, bytes]) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml)
    return file.getvalue()
