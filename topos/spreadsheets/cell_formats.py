"""A number as its cell's format shows it: with the unit or the percent sign that only the format has."""

import operator
import re
from functools import lru_cache

from ...model.errors import InputError
from ...model.metrics import BANDWIDTH, DELAY

_TOKEN = re.compile(r'(?is)"[^"]*"|\[[^\]]*\]|[\\_*].|General|E[-+][0#]+|.')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d+\.?\d*)\]")
_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_CURRENCY = re.compile(r"[A-Z]{0,2}[$€£¥₹₽₩₺]|(?!BPS|BIT|SEC|MIN)[A-Z]{3}|kr\.?|S?Fr\.?|zł|Kč|Ft|lei")


def shown_number(value: float, number_format: str) -> str:
    """A cell's number with all its digits, however few the format shows."""
    factor, unit = _meaning(_section(value, number_format))
    number = f"{value * factor:.15g}"
    number += "0" * bool(re.search(r"\.\d{3}$", number))  # so that it cannot read as thousands
    return number + unit if unit in ("", "%") else f"{number} {unit}"


def shown_text(text: str, number_format: str) -> str:
    """A number that was stored as text still has its format's unit."""
    if (
        not re.fullmatch(r"\d[\d.,]*", text)
        or len({_meaning(each) for each in _sections(number_format)} - {(1, "")}) != 1
    ):
        return text
    factor, unit = _meaning(_sections(number_format)[0])
    return f"{text} {unit}".strip() if factor == 1 else text


@lru_cache(maxsize=256)
def _sections(number_format: str) -> list[tuple[str, ...]]:
    sections: list[tuple[str, ...]] = [()]
    for token in _TOKEN.findall(number_format[:300]):
        sections[-1:] = [sections[-1], ()] if token == ";" else [(*sections[-1], token)]
    return sections


def _section(value: float, number_format: str) -> tuple[str, ...]:
    """The first whose condition holds. Those for negative numbers and for zero have no unit of their own."""
    for section in _sections(number_format):
        conditions = filter(None, map(_CONDITION.fullmatch, section))
        if all(_COMPARE[each[1]](value, float(each[2])) for each in conditions):
            return section
    return ()


@lru_cache(maxsize=256)
def _meaning(section: tuple[str, ...]) -> tuple[float, str]:
    """What the value is multiplied by, and the unit."""
    digits = [place for place, token in enumerate(section) if re.fullmatch(r"(?i)[0#?@]|General|E[-+].+", token)]
    if "%" in section:
        return 100, "%"
    if not digits:
        return 1, ""
    after = section[digits[-1] + 1 :]
    thousands = next((place for place, token in enumerate(after) if token != ","), len(after))
    before, unit = _literal(section[: digits[0]]), _literal(after[thousands:])
    unit = unit or (before if _is_unit(before) else "")
    if not re.search(r"[^\W\d]|[%°]", unit) or _CURRENCY.fullmatch(unit) or (thousands, unit.lower()) == (1, "k"):
        return 1, ""
    return 1000**-thousands, unit


def _literal(tokens: tuple[str, ...]) -> str:
    shown = (token.strip('"').removeprefix("\\") for token in tokens if token[0] not in "[_*")
    return "".join(shown).strip(" \xa0()[]")


def _is_unit(text: str) -> bool:
    """A single letter before a number is rather a name, as in S1."""
    for metric in (BANDWIDTH, DELAY) if len(text) > 1 else ():
        try:
            return bool(metric.parse(f"1 {text}"))
        except InputError:
            continue
    return False
