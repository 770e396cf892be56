"""Columns of factors, which scale the flows that a case already gives."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from linepack._formats.draft import Draft, Entry
from linepack._input.reading import Reading
from linepack._model.elements import GIVEN_FLOW, Delivery, Element, Receipt
from linepack._model.events import course_end_s, course_of, event_end_s, happening_once
from linepack._model.profile import Profile, Varying, least
from linepack._model.splicing import before_and_after, profile_through, times_of
from linepack._tables.table import Header

Kinds = tuple[type[Element], ...]

_TITLE = re.compile(
    r"(?:(delivery|receipt)_|demand_|load_|scale_|scaling_)?(?:factors?|multiplier|scale|scaling)"
)


def scaled_by(header: Header) -> Kinds:
    """The kinds of element whose flows this column scales; none if it holds no factors."""
    match = _TITLE.fullmatch(header.key)
    if not match or header.unit not in ("", "-", "1", "%"):
        return ()
    return tuple(kind for kind in (Delivery, Receipt) if match[1] in (None, kind.kind))


def flows_of(draft: Draft, kinds: Kinds) -> list[tuple[Entry, str]]:
    return [
        (entry, GIVEN_FLOW[entry.kind.kind])
        for entry in draft.entries
        if entry.kind in kinds and GIVEN_FLOW[entry.kind.kind] in entry.values
    ]


def scale(
    flows: Sequence[tuple[Entry, str]],
    factor: Varying,
    horizon_s: float,
    place: str,
    reading: Reading,
) -> None:
    flowing = [(entry, field) for entry, field in flows if entry.values[field] != 0]
    if least(factor) < 0:
        reading.problems.append(f"{place}: a factor is below zero. Give 1 for the nominal flow.")
    elif not flowing and reading.complete:
        reading.problems.append(
            f"{place}: the case has no flows for this to scale. Give a nomination first, or a "
            "column for each delivery."
        )
    for entry, field in flowing:
        entry.values[field] = _scaled(entry.values[field], factor, horizon_s)


def _scaled(flow: Varying, factor: Varying, horizon_s: float) -> Varying:
    last_event_s = max(event_end_s(each, horizon_s) for each in (flow, factor))
    if not last_event_s:
        return _product(flow, factor)
    end_s = course_end_s(last_event_s, horizon_s)
    course = _product(*(course_of(each, horizon_s, end_s) for each in (flow, factor)))
    if not isinstance(course, Profile):
        return course
    return happening_once(course, last_event_s, horizon_s, is_timetable=False)


def _product(flow: Varying, factor: Varying) -> Varying:
    profiles = [each for each in (factor, flow) if isinstance(each, Profile)]
    times = times_of(*profiles) if profiles else np.zeros(1)
    with np.errstate(over="ignore", invalid="ignore"):
        before, after = np.multiply(before_and_after(flow, times), before_and_after(factor, times))
    if not profiles or not np.isfinite((before, after)).all():
        return float(after[0]) if not profiles else math.nan
    return profile_through(times, before, after, profiles[0].origin)
