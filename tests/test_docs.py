import re
from pathlib import Path

import pytest
import xlsxwriter

import linepack

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """A block marked `py` is a fragment, or needs files that are not distributed."""
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), flags=re.DOTALL)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    """The pages take it that the reader has made the case of the README."""
    monkeypatch.chdir(tmp_path)
    linepack.write(linepack.example("one-pipe"), "my-case")
    names = {}
    exec("".join(examples(page)), names)
    assert names["plan"].status == "verified" or names["plan"].summary["curtailed"]


def typed(cell):
    return float(cell) if re.fullmatch(r"[\d.]+", cell) else cell


def test_the_first_plan_goes_as_the_page_says(run, tmp_path):
    text = (ROOT / "docs" / "first-plan.md").read_text(encoding="utf-8")
    with xlsxwriter.Workbook(tmp_path / "valley.xlsx") as workbook:
        for name, table in re.findall(r"Sheet `(\w+)`.*\n\n((?:\|.*\n)+)", text):
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate(row for row in table.splitlines() if "---" not in row):
                sheet.write_row(number, 0, [typed(cell.strip()) for cell in row.split("|")[1:-1]])
    (tmp_path / "cold.csv").write_text(re.search(r"```csv\n(.*?)```", text, flags=re.DOTALL)[1])
    runs = [run(*line.split()) for line in re.findall(r"^    linepack (.*)", text, re.MULTILINE)]
    assert [status for status, _, _ in runs] == [0, 0, 3]
    assert not any("warning" in out + err for _, out, err in runs)
    assert (tmp_path / "results" / "report.html").exists()
    assert linepack.load("cold").summary["curtailed"]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
