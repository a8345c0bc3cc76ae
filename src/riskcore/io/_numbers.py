"""Numbers as people write them, with one decimal mark for the whole table.

A cell's shape is its text with the digits 1 to 8 turned into 9. A million amounts have few shapes,
so the grammar is applied once to each shape, and only the conversion to each cell.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._types import BoolArray, FloatArray
from ._grid import Cell, Strip, text_of

_PLAIN = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full-width forms
    **str.maketrans("\u00a0\u202f\u2009\u3000\u200b\ufeff’−–—―‐￥￡", "      '-----¥£"),
}
_SHAPE = {
    code: ord("9") if chr(plain) in "12345678" else plain
    for code, plain in ({code: code for code in range(128)} | _PLAIN).items()
}
_BARE = {
    mark: {
        code: ord(".") if chr(plain) == mark else None if chr(plain) in ".,' " else plain
        for code, plain in ({code: code for code in range(128)} | _PLAIN).items()
    }
    for mark in ".,"
}

# Shift JIS keeps the yen sign where ASCII has the backslash.
_CURRENCY = re.compile(
    r"(?:US|AU?|CA?|NZ|HK|S|R)?\$|[€£¥₹₩₽₺₪฿\\円元원]|zł|Kč|kr\.?|Fr\.|"
    r"USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR|KRW|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR",
    re.IGNORECASE,
)
_SAME_CURRENCY = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "円": "¥", "\\": "¥"}
_PARTS = re.compile(r"([^0-9]*?)([.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)([eE][-+]?[0-9]+)?([^0-9]*)")
_GRAMMAR = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}' ])[0-9]{{3}}(?:\1[0-9]{{3}})*{lakhs})"
        rf"(?:[{mark}][0-9]*)?"
    )
    for mark, other, lakhs in [(".", ",", "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"), (",", ".", "")]
}
_SIGNS = {"|": "", "+|": "", "-|": "-", "|-": "-", "(|)": "-", "▲|": "-", "△|": "-"}
_MISSING = frozenset(["", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nan", "null", "none", "."])
_LONGEST = 400  # 1e308 written out in full is shorter
_MARK_NAMES = {".": "point", ",": "comma"}


class Form(NamedTuple):
    """How to convert the cells of one shape."""

    digits: slice
    sign: str
    exponent: str  # what a percent sign adds
    marks: str  # the decimal marks under which it is a number
    currency: str
    open: bool  # whether the two marks give different numbers
    hint: str  # the mark that its currency sign implies


class Numbers(NamedTuple):
    """NaN where the cell is empty, marked as missing, or a dash."""

    values: FloatArray
    dashes: BoolArray
    percents: BoolArray


def plain_text(cell: Cell) -> str:
    return text_of(cell).translate(_PLAIN).strip()


def _form(shape: str) -> Form | None:
    if len(shape) > _LONGEST or not (parts := _PARTS.fullmatch(shape)):
        return None
    before, core, exponent, after = parts.groups("")
    if core[-1] in ".," and after.startswith("-"):  # 1.250,- is a whole amount, not a negative one
        after = after.lstrip("-")
    currencies = _CURRENCY.findall(f"{before}|{after}")
    signs = "".join(_CURRENCY.sub("", f"{before}|{after}").split())
    percent = "%" in after
    sign = _SIGNS.get(signs.replace("%", "", 1) if percent else signs)
    marks = "".join(mark for mark, grammar in _GRAMMAR.items() if grammar.fullmatch(core))
    if sign is None or not marks or len(currencies) + percent > 1 or (percent and exponent):
        return None
    is_open = len(marks) == 2 and ("." in core or "," in core)
    if is_open and (percent or exponent):
        marks, is_open = "." if "." in core else ",", False
    currency = currencies[0].upper() if currencies else ""
    currency = _SAME_CURRENCY.get(currency, currency)
    hint = ""
    if is_open and "," in core and currency in ("$", "£", "¥", "₹", "₩", "元", "원"):
        hint = "."
    elif is_open and "." in core and currency == "€" and _CURRENCY.search(after):
        hint = ","
    digits = slice(len(before), len(before) + len(core) + len(exponent))
    return Form(digits, sign, "e-2" if percent else "", marks, currency, is_open, hint)


def form_of(cell: Cell) -> Form | None:
    return _form(text_of(cell).translate(_SHAPE))


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or form_of(cell) is not None


def is_dash(cell: Cell) -> bool:
    return _CURRENCY.sub("", plain_text(cell)).strip() in ("-", "--")


def is_missing(cell: Cell) -> bool:
    return plain_text(cell).lower() in _MISSING


class _Shapes(NamedTuple):
    strip: Strip
    each: list[str | None]  # None for a cell that is a number already
    forms: dict[str | None, Form]
    dashes: set[str]

    def describe(self, shape: str | None) -> str:
        return self.strip.describe(self.each.index(shape))


def _shapes(strip: Strip) -> _Shapes:
    seen: dict[str, str] = {}
    each = [
        seen.setdefault(shape := cell.translate(_SHAPE), shape) if isinstance(cell, str) else None
        for cell in strip.cells
    ]
    shapes = _Shapes(strip, each, {}, set())
    for shape in seen:
        if form := _form(shape):
            shapes.forms[shape] = form
        elif is_dash(shape):
            shapes.dashes.add(shape)
        elif not is_missing(shape):
            raise InputError(
                f"{shapes.describe(shape)}, which is not a number; correct it, or pass lines= if "
                "it is not part of the table."
            )
    return shapes


def _first_of_each(strips: Sequence[_Shapes], field: str) -> dict[str, str]:
    """Each value that a field of the forms takes, with a description of its first cell."""
    found: dict[str, str] = {}
    for shapes in strips:
        for shape, form in shapes.forms.items():
            if (key := getattr(form, field)) and key not in found:
                found[key] = shapes.describe(shape)
    return found


def _decimal_mark(strips: Sequence[_Shapes], decimal: str | None, usual: str | None) -> str:
    proofs = _first_of_each(strips, "marks")
    proofs.pop(".,", None)
    if decimal is not None:
        if wrong := proofs.get("," if decimal == "." else "."):
            raise InputError(f'{wrong}, which is not a number with decimal="{decimal}".')
        return decimal
    if len(proofs) == 2:
        raise InputError(
            f"{proofs['.']}, with a decimal point, but {proofs[',']}, with a decimal comma; "
            "correct one of them."
        )
    if proofs:
        return next(iter(proofs))
    doubtful = next(((s, shape) for s in strips for shape in s.forms if s.forms[shape].open), None)
    if doubtful is None:
        return "."
    if len(hints := _first_of_each(strips, "hint")) == 1:
        return next(iter(hints))
    if usual is not None:
        return usual
    shapes, shape = doubtful
    mark, other = ".," if "." in str(shape)[shapes.forms[shape].digits] else ",."
    raise InputError(
        f"{shapes.describe(shape)}, and no cell shows whether the {_MARK_NAMES[mark]} marks "
        f'decimals or thousands. Pass decimal="{mark}" for decimals, or decimal="{other}" for '
        "thousands."
    )


def _converted(shapes: _Shapes, mark: str) -> Numbers:
    bare, each, count = _BARE[mark], shapes.each, len(shapes.each)

    def number(cell: Cell, form: Form | None) -> float:
        if not isinstance(cell, str):
            return cell
        if form is None:
            return math.nan
        return float(form.sign + cell[form.digits].translate(bare) + form.exponent)

    def among(chosen: set[str] | set[str | None]) -> BoolArray:
        if not chosen:
            return np.zeros(count, dtype=bool)
        return np.fromiter(map(chosen.__contains__, each), bool, count)

    values = np.fromiter(map(number, shapes.strip.cells, map(shapes.forms.get, each)), float, count)
    if (infinite := np.isinf(values)).any():
        raise InputError(f"{shapes.strip.describe(int(infinite.argmax()))}; it must be finite.")
    percents = {shape for shape, form in shapes.forms.items() if form.exponent}
    return Numbers(values, among(shapes.dashes), among(percents))


def read_numbers(strips: Sequence[Strip], decimal: str | None, usual: str | None) -> list[Numbers]:
    """`decimal` is the user's mark, and `usual` the one to assume if the cells leave it open."""
    shapes = [_shapes(strip) for strip in strips]
    if len(currencies := _first_of_each(shapes, "currency")) > 1:
        first, second, *_ = currencies.values()
        raise InputError(f"{first}, but {second}; convert the amounts to one currency.")
    mark = _decimal_mark(shapes, decimal, usual)
    return [_converted(one, mark) for one in shapes]


def refuse_first(wrong: BoolArray, strip: Strip, remedy: str) -> None:
    if wrong.any():
        raise InputError(f"{strip.describe(int(wrong.argmax()))}; {remedy}.")
