"""One act of reading: the files it opened, and what it has to say about them."""

from __future__ import annotations

import codecs
import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import TypeVar

from linepack._errors import InputError
from linepack._input.folders import StoredFile, on_disk
from linepack._wording import did_you_mean, listed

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
    b"\xd0\xcf\x11\xe0": "an Excel workbook of the old kind, or one with a password",
    b"\x1f\x8b": "a compressed file",
}
_DECLARED_ENCODING = re.compile(
    rb"""<\?xml[^>]{0,50}encoding=["'](iso-8859-\d+|windows-125\d)""", re.I
)

Option = TypeVar("Option")


class NoNominationChosen(InputError):
    """There are several nominations and none is chosen. `first` would do for a look."""

    first = ""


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
    # Warnings that may be the cause of a problem, and so are shown with any.
    clues: list[str] = field(default_factory=list)
    # A clause for each input that is missing or left out, and that could have made gas flow.
    omitted: list[str] = field(default_factory=list)
    # False once a whole file is lost: what the others say of its elements then proves nothing.
    complete: bool = True

    # What the user chose, where the files leave a choice.
    nomination: str | None = None
    without: Sequence[str] = ()
    _nomination_found: bool = False
    _left_out: dict[str, list[str]] = field(default_factory=dict)

    def open(self, file: Path | StoredFile) -> TextFile:
        stored = on_disk(file) if isinstance(file, Path) else file
        return self.take(stored.name, stored.load())

    def note_input(self, name: str, content: bytes) -> None:
        self.inputs.append((name, hashlib.sha256(content).hexdigest()))

    def take(self, name: str, content: bytes) -> TextFile:
        self.note_input(name, content)
        text = self._decode(name, content).lstrip("\ufeff").rstrip("\x1a")
        if "\x00" in text:
            raise InputError(f"{name}: this is not a text file. Save it as UTF-8 text.")
        if "\r" in text:
            text = re.sub(r"\r+\n|\r", "\n", text)
        return TextFile(name, text)

    def choose(self, nominations: Mapping[str, Option], place: str) -> Option:
        """The only nomination, or the one that the user named, with or without its path."""
        stems = {
            path: re.sub(r"^bc_|\.(scn|json)$", "", PurePath(path).name, flags=re.I)
            for path in nominations
        }
        wanted = self.nomination or ""
        matching = [
            path
            for path, stem in stems.items()
            if wanted
            and wanted.casefold()
            in (
                each.casefold()
                for each in (
                    path,
                    stem,
                    PurePath(path).name,
                    PurePath(path).stem,
                    path.rpartition(".")[0],
                )
            )
        ]
        self._nomination_found |= bool(matching)
        if len(options := matching or list(nominations)) == 1:
            return nominations[options[0]]
        names = [stems[path] for path in options]
        names = names if len(set(names)) == len(names) else options
        state = f"there are {len(options):,} nominations"
        if wanted and not matching:
            state = f"there is no nomination {quoted(wanted)}.{self.hint(wanted, names)} There are"
        message = f"{place}: {state}: {listed(names)}. Choose one, as with --nomination {names[0]}"
        if wanted:
            raise InputError(message)
        error = NoNominationChosen(message)
        error.first = options[0]
        raise error

    def refuse(self, kind: str, label: str, place: str, hint: str = "") -> None:
        """Refuse an element that the model lacks, unless the user chose to go on without."""
        if kind.casefold() in map(str.casefold, self.without):
            self._left_out.setdefault(kind.casefold(), []).append(label)
        else:
            self.complete = False
            self.problems.append(
                f"{place}: Linepack does not model {label}.{hint} To go on without it, give "
                f"--without {kind} (in Python, without=[{kind!r}])."
            )

    def wants(self, part: str, place: str) -> bool:
        """Whether to read a part of a case that the user may choose to go without."""
        if part in map(str.casefold, self.without):
            self._left_out.setdefault(part, []).append(f"the {part} of {place}")
        return part not in self._left_out

    def report_options(self) -> None:
        """Say what the user's choices left out, and which of them found nothing to act on."""
        for kind in self.without:
            if labels := self._left_out.get(kind.casefold()):
                self.warnings.append(f"Left out, as asked: {listed(labels)}.")
                self.omitted.append(f"the case is without {listed(labels)}")
            else:
                self.warnings.append(
                    f"--without {kind} has no effect: no element of this kind is refused."
                )
        if self.nomination and not self._nomination_found and self.complete:
            self.problems.append(
                f"--nomination: no nomination {quoted(self.nomination)} is here to choose. "
                "Remove the option, or give a folder or zip that holds it."
            )

    @contextmanager
    def collecting_errors(self) -> Iterator[None]:
        """Note an error that ends the reading of one file, and go on to the next."""
        try:
            yield
        except NoNominationChosen:
            raise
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
            raise InputError(*problems, *self.clues)

    def _decode(self, name: str, content: bytes) -> str:
        for signature, what in _BINARY_SIGNATURES.items():
            if content.startswith(signature):
                raise InputError(f"{name}: this is {what}. Unpack it, or save it as CSV or .xlsx.")
        if encoding := _marked_encoding(content):
            try:
                return content.decode(encoding)
            except (UnicodeError, LookupError):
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
    declared = _DECLARED_ENCODING.match(content)
    return declared[1].decode() if declared else None
