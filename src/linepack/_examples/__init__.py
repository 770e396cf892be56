"""The cases that come with Linepack, each a folder in its own format."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from linepack._errors import InputError
from linepack._files import write_together
from linepack._wording import did_you_mean

_HOME = Path(__file__).parent


def names() -> list[str]:
    return sorted(settings.parent.name for settings in _HOME.glob("*/case.toml"))


def path(name: str) -> Path:
    """The folder of a bundled case, to read and not to change."""
    if name not in names():
        raise InputError(
            f"There is no example {name!r}.{did_you_mean(name, names())} "
            f"Choose one of: {', '.join(names())}."
        )
    return _HOME / name


def write(name: str, folder: str | PathLike[str]) -> list[Path]:
    """Copy a bundled case into a folder and return its files. The user's edits are never lost."""
    folder, home = Path(folder), path(name)
    bundled = sorted(each for each in home.rglob("*") if each.is_file())
    files = {each.relative_to(home): each.read_bytes() for each in bundled}
    if differing := [
        each.as_posix() for each, content in files.items() if _differs(folder / each, content)
    ]:
        raise InputError(
            f"{folder}: writing the example would replace {', '.join(differing)}. "
            "Choose another folder, or remove these files."
        )
    for part in sorted({each.parent for each in files}):  # Scenarios are in a subfolder.
        write_together(folder / part, {f.name: files[f] for f in files if f.parent == part})
    return [folder / each for each in files]


def _differs(file: Path, content: bytes) -> bool:
    try:
        return file.read_bytes() != content
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError:
        return True
