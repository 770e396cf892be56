"""Pieces of messages that every package words alike."""

import difflib
from collections.abc import Iterable


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, with a space before it, or nothing."""
    by_folded = {each.casefold(): each for each in known}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.7)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


def listed(names: Iterable[str], most: int = 6) -> str:
    """The names with commas between, cut short if there are many."""
    every = list(dict.fromkeys(names))
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more


def clock(time_s: float) -> str:
    """Seconds after midnight as "18:15", and on the next day as "18:15+1"."""
    minutes = round(time_s / 60)
    days = max(minutes - 1, 0) // 1440
    return f"{minutes // 60 - 24 * days:02}:{minutes % 60:02}" + f"+{days}" * (days > 0)
