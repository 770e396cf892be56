"""Imports point one way: up the table in docs/architecture.md."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "src" / "linepack"
# The package itself offers the API, so only what comes after `_api` may import it.
PUBLIC = "_api"


def rows_of_the_table():
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (`_.*?) \|", text, flags=re.MULTILINE)
    return {name: row for row, cell in enumerate(cells) for name in re.findall(r"`(\w+)`", cell)}


def owner(file):
    return file.relative_to(SOURCE).parts[0].removesuffix(".py")


def imported_by(file):
    """Late imports, and those for types alone, count too."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{file}: a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                top, _, rest = f"{prefix}{alias.name}".partition(".")
                if top == "linepack":
                    yield rest.partition(".")[0] if re.match("_[a-z]", rest) else PUBLIC


FILES = [file for file in sorted(SOURCE.rglob("*.py")) if not owner(file).startswith("__")]


def test_the_table_lists_every_package():
    assert set(rows_of_the_table()) == set(map(owner, FILES))


def test_a_package_imports_only_those_above_it():
    rows = rows_of_the_table()
    against = [
        f"{file.relative_to(SOURCE)} imports {other}"
        for file in FILES
        for other in imported_by(file)
        if rows[other] > rows[owner(file)]
    ]
    assert against == []


def test_the_solver_knows_no_gas():
    used = {other for file in FILES if owner(file) == "_solver" for other in imported_by(file)}
    assert used <= {"_solver", "_arrays", "_cores", "_jit"}
