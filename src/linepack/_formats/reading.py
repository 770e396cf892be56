"""One act of reading: the files it opened, and what it has to say about them."""

from __future__ import annotations

import codecs
import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from linepack._errors import InputError
from linepack._model.checks import did_you_mean

MAX_FILE_BYTES = 200_000_000
MAX_PROBLEMS_SHOWN = 50

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY_SIGNATURES = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "a compressed file",
}


@dataclass(frozen=True)
class TextFile:
    """A decoded file whose lines end in a line feed. `name` has no directories."""

    name: str
    text: str


@dataclass
class Reading:
    """Collects problems so that the user sees them all at once, not one for each attempt."""

    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    inputs: list[tuple[str, str]] = field(default_factory=list)
    # False once a whole file is lost: what the others say of its elements then proves nothing.
    complete: bool = True

    def open(self, path: Path) -> TextFile:
        content = _load(path)
        self.inputs.append((path.name, hashlib.sha256(content).hexdigest()))
        text = self._decode(path.name, content).lstrip("\ufeff").rstrip("\x1a")
        if "\x00" in text:
            raise InputError(f"{path.name}: this is not a text file. Save it as UTF-8 text.")
        if "\r" in text:
            text = re.sub(r"\r+\n|\r", "\n", text)
        return TextFile(path.name, text)

    @contextmanager
    def carrying_on(self) -> Iterator[None]:
        """Note an error that ends the reading of one file, and go on to the next."""
        try:
            yield
        except InputError as error:
            self.problems += error.problems
            self.complete = False

    def hint(self, word: str, known: Iterable[str]) -> str:
        """A "did you mean", unless the message is one too many to be shown: the search is slow."""
        return did_you_mean(word, known) if len(self.problems) < MAX_PROBLEMS_SHOWN else ""

    def raise_problems(self) -> None:
        problems = list(dict.fromkeys(self.problems))
        if (hidden := len(problems) - MAX_PROBLEMS_SHOWN) > 0:
            problems[MAX_PROBLEMS_SHOWN:] = [f"And {hidden} more. Correct those above first."]
        if problems:
            raise InputError(*problems)

    def _decode(self, name: str, content: bytes) -> str:
        for signature, what in _BINARY_SIGNATURES.items():
            if content.startswith(signature):
                raise InputError(f"{name}: this is {what}. Unpack it, or save it as CSV.")
        if encoding := _marked_encoding(content):
            try:
                return content.decode(encoding)
            except UnicodeError:
                raise InputError(
                    f"{name}: it starts as {encoding.upper()} text but is damaged or cut short. "
                    "Save it again as UTF-8."
                ) from None
        try:
            return content.decode()
        except UnicodeDecodeError as error:
            # Text in a code page is seldom valid UTF-8 by chance, and never for the most part.
            accented = re.findall(r"[^\x00-\x7f]", content.decode(errors="replace"))
            if accented.count("\ufffd") < len(accented) / 3:
                line = content.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"{name}, line {line}: a damaged character in UTF-8 text. Type it again."
                ) from None
        text = content.decode("cp1252", errors="replace")
        # Nothing in a file says which code page it is in, so show the user what the guess gave.
        sample = re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)[0]
        self.warnings.append(
            f"{name}: not UTF-8, so read as Windows-1252, which gives {sample!r}. "
            "If that is wrong, save the file as UTF-8."
        )
        return text


def listed(names: Iterable[str], most: int = 6) -> str:
    """The names with commas between, cut short if there are many."""
    every = list(dict.fromkeys(names))
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more


def quoted(text: str) -> str:
    """A piece of a file as a message shows it."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows itself: every other byte of Latin text is zero.
    start = content[:200]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 3:
            return encoding
    return None


def _load(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(
            f"{path}: no such file or folder.{_similar_neighbour(path)} Check the path."
        ) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read it ({reason}). Give a readable file.") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"{path.name}: larger than the limit of {MAX_FILE_BYTES // 10**6} MB. "
            "Check that this is the right file."
        )
    return content


def _similar_neighbour(path: Path) -> str:
    try:
        return did_you_mean(path.name, (each.name for each in path.parent.iterdir()))
    except OSError:
        return ""
