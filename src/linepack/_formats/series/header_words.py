"""Words beside a unit, as in `town [kg/s held]`, that say how a column is to be taken."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from linepack._model.profile import Profile
from linepack._model.splicing import has_steps, held
from linepack._tables.table import Column, Header

_HELD = ("held", "hold", "step", "steps", "stepped")
_WORD = re.compile(
    rf"(?:^|[\s,;]+)({'|'.join(_HELD)}|linear|once|continued)(?=$|[\s,;])", re.IGNORECASE
)

# Linear and held values may be told apart when a change takes longer than this, and their means
# differ by this share. Hourly rows of a curve never do.
_SLOW_S, _FAR_APART = 2 * 3600.0, 0.25


@dataclass(frozen=True)
class HeaderWords:
    is_held: bool = False
    # Said to be exactly as written: never closed by a step, and never warned of.
    is_linear: bool = False
    is_once: bool = False
    # As `write` gives an event: with all that follows it, of which the last horizon repeats.
    is_continued: bool = False

    def within(self, table: HeaderWords) -> HeaderWords:
        """What a column says goes before what the time column says for all."""
        shape = self if self.is_held or self.is_linear else table
        return replace(
            self,
            is_held=shape.is_held,
            is_linear=shape.is_linear,
            is_once=self.is_once or table.is_once,
        )


def split_header_words(column: Column) -> tuple[Column, HeaderWords]:
    """The column with only its unit left in the header, and what the other words say."""
    title, note = column.header.title, column.header.unit
    if not note and (bracketed := re.fullmatch(r"(.+?)\s*\((.+)\)", title)):
        title, note = bracketed.groups()
    words = {word.casefold() for word in _WORD.findall(note)}
    if not words:
        return column, HeaderWords()
    header = Header(column.header.text, title, _WORD.sub("", note).strip(" ,;"))
    is_once = bool(words & {"once", "continued"})
    says = HeaderWords(bool(words & set(_HELD)), "linear" in words, is_once, "continued" in words)
    return replace(column, header=header), says


def looks_held(profile: Profile) -> bool:
    """Whether its rows read like those of someone who takes each value to last until the next."""
    gaps, values = np.diff(profile.times_s), np.array(profile.values)
    is_slow = (gaps > _SLOW_S) & (np.diff(values) != 0)
    if has_steps(profile) or not is_slow.any():
        return False
    switches = is_slow & ((values[:-1] == 0) | (values[1:] == 0))
    linear, steps = (np.trapezoid(each.values, each.times_s) for each in (profile, held(profile)))
    return bool(switches.any() or abs(linear - steps) > _FAR_APART * max(abs(linear), abs(steps)))


def how_to_hold(column: Column, place: str) -> str:
    title, unit = column.header.title, column.header.unit
    as_held, as_linear = (f"{title} [{f'{unit} {word}'.strip()}]" for word in ("held", "linear"))
    return (
        f"{place}: its values are taken as linear between rows. To hold each until the next row, "
        f"call the column {as_held!r}; if linear is meant, {as_linear!r}."
    )
