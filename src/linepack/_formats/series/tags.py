"""A table that says which element, and which field of it, each tag of a historian stands for."""

from __future__ import annotations

from dataclasses import replace

from linepack._errors import InputError
from linepack._formats.draft import Draft, HistorianTag
from linepack._input.reading import Reading, TextFile, quoted
from linepack._tables.table import Grid, Header, Table, folded_name, key_of, read_table
from linepack._time.time_column import time_column
from linepack._wording import listed

TAGS = "tags"
TAG_TITLES = ("tag", "tagname", "tag_name", "tag_id")
_ELEMENT_TITLES = ("element", "name", "target", "delivery", "receipt", "source", "junction")
_KIND_TITLES = ("delivery", "receipt", "source", "junction")
_WANTED = "the columns 'tag' and 'element'"


def read_tag_table(file: TextFile | Grid) -> Table:
    return read_table(file, TAG_TITLES, _WANTED)


def take_tags(table: Table, draft: Draft, reading: Reading) -> None:
    """The draft also keeps the table as it is, so that `write` can give it back."""
    by_key = {column.header.key: column for column in reversed(table.columns)}

    def take(*titles: str) -> tuple[str, list[str]]:
        key = next((title for title in titles if title in by_key), "")
        return key, by_key.pop(key).texts if key else [""] * len(table.row_numbers)

    (tag_key, tags), (key, names) = take(*TAG_TITLES), take(*_ELEMENT_TITLES)
    if not (tag_key and key):
        raise InputError(f"{table.name}: a table of tags needs {_WANTED}. Add what is missing.")
    kinds, fields, symbols = take("kind")[1], take("field")[1], take("unit", "units", "uom")[1]
    if by_key:
        others = listed(quoted(column.header.text) for column in by_key.values())
        reading.warnings.append(f"{table.name}: these columns are not read: {others}.")
    seen: set[str] = set()
    for index, (tag, name) in enumerate(zip(tags, names, strict=True)):
        if not (tag and name) or folded_name(tag) in seen:
            reading.problems.append(
                f"{table.place(index)}: give each tag once, with the element that it stands for."
            )
        seen.add(folded_name(tag))
        kind = key_of(kinds[index]) or (key if key in _KIND_TITLES else "")
        title = ":".join(filter(None, (kind, name, fields[index])))
        draft.tags[folded_name(tag)] = HistorianTag(title, symbols[index])
        kept = draft.own_columns.setdefault(TAGS, {})
        kept.setdefault("element", {})[tag] = title
        if symbols[index]:
            kept.setdefault("unit", {})[tag] = symbols[index]


def with_titles_for_tags(table: Table, draft: Draft) -> Table:
    """For an export with a column for each tag."""
    columns = []
    for column in table.columns:
        header = column.header
        if column is not time_column(table) and (tag := draft.tags.get(folded_name(header.title))):
            column = replace(column, header=Header(header.text, tag.title, header.unit or tag.unit))
        columns.append(column)
    return replace(table, columns=columns)
