"""Cutting, repeating and overlaying profiles, with their steps kept sharp."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from linepack._arrays import Floats
from linepack._model.profile import SAME_S, Profile, Varying


def before_and_after(
    quantity: Varying, times_s: Floats, within_s: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """The values just before and just after each time, which differ at a step."""
    if not isinstance(quantity, Profile):
        level = np.full(len(times_s), quantity, dtype=float)
        return level, level.copy()
    times, values = np.array(quantity.times_s), np.array(quantity.values)
    between = np.interp(times_s, times, values)
    first = np.searchsorted(times, times_s - within_s, side="left")
    last = np.searchsorted(times, times_s + within_s, side="right") - 1
    is_point = first <= last
    before = np.where(is_point, values[np.minimum(first, last)], between)
    return before, np.where(is_point, values[last], between)


def profile_through(times: Floats, before: Floats, after: Floats, origin: str) -> Profile:
    """The inverse of `before_and_after`."""
    kept = np.column_stack((before != after, np.ones(len(times), dtype=bool))).ravel()
    values = np.column_stack((before, after)).ravel()
    return Profile(np.repeat(times, 2)[kept].tolist(), values[kept].tolist(), origin=origin)


def times_of(*quantities: Varying) -> Floats:
    return np.unique([t for each in quantities if isinstance(each, Profile) for t in each.times_s])


def has_steps(profile: Profile) -> bool:
    return len(set(profile.times_s)) < len(profile.times_s)


def is_staircase(profile: Profile) -> bool:
    """Whether it changes by steps alone."""
    pairs = zip(pairwise(profile.times_s), pairwise(profile.values), strict=True)
    return all(start == end or old == new for (start, end), (old, new) in pairs)


def held(profile: Profile) -> Profile:
    """Each value held until the next, as those of a timetable are."""
    times = times_of(profile)
    after = before_and_after(profile, times)[1]
    return profile_through(times, np.append(after[0], after[:-1]), after, profile.origin)


def as_timetable(profile: Profile) -> Profile:
    """The inverse of `held`."""
    times = times_of(profile)
    return Profile(
        times.tolist(), before_and_after(profile, times)[1].tolist(), origin=profile.origin
    )


def closed(profile: Profile) -> Profile:
    """With a last step back to its first value, so that it ends as it starts."""
    times = times_of(profile)
    before, after = before_and_after(profile, times)
    after[-1] = after[0]
    return profile_through(times, before, after, profile.origin)


def ramped(profile: Profile, length_s: float) -> Profile:
    """Each step of a staircase as a ramp that ends at its time, and is at most this long."""
    times = times_of(profile)
    starts = times[1:] - np.minimum(length_s, np.diff(times) / 2)
    before, after = before_and_after(profile, times)
    corners = np.union1d(times, starts[before[1:] != after[1:]])
    return Profile(
        corners.tolist(), before_and_after(profile, corners)[1].tolist(), origin=profile.origin
    )


def shifted(profile: Profile, later_s: float) -> Profile:
    return Profile([t + later_s for t in profile.times_s], profile.values, origin=profile.origin)


def part(profile: Profile, start_s: float, end_s: float, *, is_timetable: bool = False) -> Profile:
    """From `start_s`, which becomes time 0, to `end_s`.

    A step at the very end belongs to what follows, and is kept only if it closes a period.
    """
    own = times_of(profile)
    times = np.array([start_s, *own[(own > start_s + SAME_S) & (own < end_s - SAME_S)], end_s])
    before, after = before_and_after(
        profile, times, np.where(np.isin(times, (start_s, end_s)), SAME_S, 0.0)
    )
    before[0] = after[0]
    if after[-1] != after[0] and not is_timetable:
        after[-1] = before[-1]
    return profile_through(
        times - start_s, after if is_timetable else before, after, profile.origin
    )


def repeated(period: Profile, start_s: float, end_s: float) -> Profile:
    """As many of the period, which starts at time 0, as reach from `start_s` to past `end_s`."""
    period_s = period.times_s[-1]
    offsets = period_s * np.arange(math.floor(start_s / period_s), end_s // period_s + 1)
    times = times_of(period)
    before, after = before_and_after(period, times)
    # A curve runs on into the next period's first value, where steps make one more.
    seam = before[-1] if has_steps(period) else after[0]
    before, after = (np.tile(each[:-1], len(offsets)) for each in (before, after))
    before[len(times) - 1 :: len(times) - 1] = seam
    return profile_through(
        np.append(offsets[:, None] + times[:-1], offsets[-1] + period_s),
        np.append(before, seam),
        np.append(after, after[0]),
        period.origin,
    )


def overlaid(base: Varying, pieces: Sequence[Profile]) -> Profile:
    """Each piece from its first time to its last, and the base elsewhere. They come in order."""
    own = times_of(base)
    edges = np.array([(piece.times_s[0], piece.times_s[-1]) for piece in pieces]).ravel()
    own = own[np.searchsorted(edges, own) % 2 == 0]
    times = np.union1d(own, times_of(*pieces))
    before, after = before_and_after(base, times)
    for piece in pieces:
        start, end = np.searchsorted(times, (piece.times_s[0], piece.times_s[-1]))
        left, right = before_and_after(piece, times[start : end + 1])
        before[start + 1 : end + 1], after[start:end] = left[1:], right[:-1]
    return profile_through(times, before, after, pieces[0].origin)
