"""Numbers as any locale writes them. The file decides whether 1.000 is one or a thousand, never this machine."""

import re
from collections.abc import Iterable
from unicodedata import normalize

from ...model.errors import InputError

_NUMBER = re.compile(r"[$€£¥]? ?([-+]?)(\d(?:[\d.,]|[ '’](?=\d))*|[.,]\d+)([eE][-+]?\d+)? ?[$€£¥]?\s*(\D.*)?")
_OTHER = {".": ",", ",": "."}


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell can only be using for decimals.

    >>> decimal_marks(["1.000", "2,5"]), decimal_marks(["1.000.000"]), decimal_marks(["1.000", "7"])
    ({','}, {','}, set())
    """
    return {mark for cell in cells if (match := _match(cell)) and (mark := _decimal_mark(match))}


def plain_number(cell: str, unit: str, marks: set[str]) -> str:
    """A cell's number with a decimal point, and with `unit` unless it has its own. What is no number stays as it is."""
    if not (match := _match(cell)):
        return cell
    sign, digits, exponent, own_unit = match.groups("")
    if not (mark := _decimal_mark(match)) and (used := set(digits) & _OTHER.keys()):
        if len(marks) != 1:
            name, whole = "comma" if "," in used else "point", re.sub("[.,]", "", digits)
            raise InputError(f"the {name} in {cell!r} could mark thousands or decimals; write {whole} or {digits}0")
        (mark,) = marks
    whole, point, fraction = digits.partition(mark or ".")
    if not (re.fullmatch(r"\d*|\d{1,3}([., '’]\d{2,3})*[., '’]\d{3}", whole) and re.fullmatch(r"\d*", fraction)):
        return cell
    whole = re.sub(r"\D", "", whole)
    return f"{sign}{whole}{point and '.'}{fraction}{exponent} {own_unit or unit}".strip()


def _match(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")) if len(cell) < 100 else None


def _decimal_mark(match: re.Match[str]) -> str:
    digits = match[2]
    if not (marks := re.findall("[.,]", digits)):
        return ""
    if marks.count(last := str(marks[-1])) > 1:
        return _OTHER[last]
    return "" if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits) and not match[3] else last
