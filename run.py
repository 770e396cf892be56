"""Set Linepack up in .venv beside this file, if it is not yet, and then use it.

python run.py example    plan the bundled 24-pipe example, into out/
python run.py test       run the tests; further arguments go to pytest
python run.py lint       run ruff on all code and mypy on the source
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def run(*arguments: str) -> None:
    if status := subprocess.call([PYTHON, "-m", *arguments], cwd=ROOT):
        sys.exit(status)


def install(extra: str = "") -> None:
    """Once for each version of the requirements."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()[:12]
    stamp = HOME / f"installed-{extra}-{digest}"
    if not stamp.exists():
        print(f"Installing into {HOME}", flush=True)
        if not PYTHON.exists():
            venv.create(HOME, with_pip=True)
        run("pip", "install", "--quiet", "--editable", f".[{extra}]" if extra else ".")
        stamp.touch()


def main(command: str = "", *arguments: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036  (any Python may be running this file)
        sys.exit("Linepack needs Python 3.11 or later.")
    if command == "example":
        install()
        if not (ROOT / "out" / "pipe-24").exists():
            run("linepack", "example", "pipe-24", "out/pipe-24")
        run("linepack", "optimize", "out/pipe-24", "--out", "out/pipe-24/results", *arguments)
    elif command == "test":
        install("test")
        run("pytest", *arguments)
    elif command == "lint":
        install("dev")
        run("ruff", "check", ".")
        run("ruff", "format", "--check", ".")
        run("mypy", "--strict", "src")
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main(*sys.argv[1:])
