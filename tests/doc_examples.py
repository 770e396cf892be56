"""The commands that a page of the manual shows, with the files that it asks for."""

import re
import shlex
from pathlib import Path

import xlsxwriter


def write_files(text):
    """The workbook, and each table in a `csv` block after a paragraph that names a file."""
    if "Sheet `case`" in text:
        _write_workbook(text, re.search(r"`(\w+\.xlsx)`", text)[1])
    for words, table in re.findall(r"((?:.+\n)+)\n```csv\n((?s:.*?))```", text):
        if names := re.findall(r"`([\w-]+\.csv)`", words):
            Path(names[-1]).write_text(table, encoding="utf-8")


def _write_workbook(text, path):
    """A sheet for each table whose paragraph starts with the sheet's name."""
    with xlsxwriter.Workbook(path) as workbook:
        for name, table in re.findall(r"Sheet `(\w+)`.*\n\n((?:\|.*\n)+)", text):
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate(row for row in table.splitlines() if "---" not in row):
                sheet.write_row(number, 0, [_typed(cell.strip()) for cell in row.split("|")[1:-1]])


def _typed(cell):
    return float(cell) if re.fullmatch(r"[\d.]+", cell) else cell


def commands_in(text):
    """The arguments of each command in a `console` block, and what it is shown to print."""
    blocks = "".join(re.findall(r"```console\n(.*?)```", text, flags=re.DOTALL))
    runs = (
        each.splitlines() for each in re.split(r"^\$ linepack ", blocks, flags=re.MULTILINE)[1:]
    )
    return [(shlex.split(command), shown) for command, *shown in runs]


def outline(lines):
    """What a faster solver would leave as it is: statuses, and the labels of a summary's rows."""
    statuses = r"[\w-]+: (verified|unverified|infeasible|simulated|failed|no problems found)"
    patterns = statuses, r"\d+ scenarios: (.*)", r"  (\S.*?)  ", r"(warning):"
    return {found[1] for line in lines for each in patterns if (found := re.match(each, line))}
