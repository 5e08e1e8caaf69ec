"""Delimited text as a header and rows of text cells.

Lines are split here and not by a CSV parser, because those pad, cut or refuse an uneven row
without telling which it was.
"""

import copy
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import takewhile

import polars as pl

from twin.errors import InputError
from twin_adapters.files.doubts import NoDataError
from twin_adapters.files.names import is_time_name, key, loose_keys
from twin_adapters.files.stamps import is_date
from twin_adapters.files.text import TextFile

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_NO_SEPARATOR = "\n"
_HEAD_SIZE = 1 << 18
_HEAD_LINES = 300
_MOST_COLUMNS = 20_000
_COMMENT = r'^\s*"?(?:#|//)'
_SPREADSHEET_ERROR = r'^\s*"?#(?:N/?[AVBD]\b|[A-Z/0]+[!?]|#+"?(?:[,;\t|]|$))'


class Table:
    """The header is the early line that names most of `tags`."""

    def __init__(self, file: TextFile, tags: Collection[str]) -> None:
        self.file = file
        self.path = file.path
        head = next(file.chunks(_HEAD_SIZE), pl.DataFrame({"text": [""]})).head(_HEAD_LINES)
        if not "".join(head["text"]).strip():
            raise NoDataError(f"{self.path} is empty; export it again")
        if max(head["text"].str.count_matches(mark, literal=True).sort()[-1] for mark in _SEPARATORS) >= _MOST_COLUMNS:
            raise InputError(f"{self.path} has over {_MOST_COLUMNS:,} columns; export fewer")
        self.separator, header = _find_header(head["text"], {key(tag) for tag in tags})
        self.head = _split_all(head["text"], self.separator)
        """The cells of the first lines, whatever they hold."""
        self.names = self.written_names = self.head[header]
        self.above = self.head[:header]
        self.head_texts: list[str] = head["text"].to_list()
        self._part_rows: Callable[[], Iterator[pl.DataFrame]] | None = None
        self._is_ragged = False
        self.unit_column = ""
        """The name of the column from which a part's title has its unit."""
        self.header_line: int = head["line"][header]
        self._header_text: str = head["text"][header]
        self.repeated_headers: set[int] = set()
        """Their lines, as far as the rows were read."""
        self._fewest_cells = max((index + 1 for index, name in enumerate(self.names) if name), default=1)
        below = head[header + 1 :].filter(pl.col("text") != self._header_text)["text"]
        # Where rows begin with a number, #2 is a row that was made a comment. Elsewhere it is a name.
        self._has_named_rows = not below.str.contains(r'^\s*"?[-+]?\d').any()
        rows = [row for row in _split_all(below.filter(~self._is_comment(below)), self.separator) if any(row)]
        if not rows:
            raise NoDataError(f"{self.path} has no rows below its header in line {self.header_line}")
        self.sample = [(row + [""] * len(self.names))[: len(self.names)] for row in rows]
        """The first rows, each as wide as the header."""
        self.written_sample = self.sample
        self.label_columns: Collection[int] = range(len(self.names))
        """Those that `rows` can give, whether or not they have a name here."""
        self.hidden: Collection[int] = ()
        """The columns that a signal's `where` names."""
        self._labels: Mapping[int, str] = {}
        # A trailing separator is harmless only as a habit. In one row it may be a shifted empty cell.
        widths = Counter(len(row) for row in rows)
        self._most_cells = max(self._fewest_cells, min(widths, key=lambda width: (-widths[width], width)))

    def describe(self) -> str:
        return self.file.form or f"{self.file.encoding}, {_SEPARATORS.get(self.separator, 'one column')}"

    @property
    def is_part(self) -> bool:
        return self._part_rows is not None

    def part(
        self,
        title: str,
        value: int,
        kept: Collection[int],
        rows: Callable[[], Iterator[pl.DataFrame]],
        label_columns: Collection[int],
        is_ragged: bool = False,
    ) -> "Table":
        """One tag's `rows` as a wide table. The columns that are not `kept` have no names and no cells."""
        part = copy.copy(self)
        part.names = [title if at == value else name * (at in kept) for at, name in enumerate(self.names)]
        part.sample = [[cell * (at in kept) for at, cell in enumerate(row)] for row in self.sample]
        part._part_rows, part._is_ragged = rows, is_ragged
        part.label_columns = label_columns
        return part

    def only(self, labels: Mapping[int, str], hidden: Collection[int]) -> "Table":
        """The rows that have these cells. The `hidden` columns then have no names and no cells."""
        table = self.renamed([name * (at not in hidden) for at, name in enumerate(self.names)])
        table.sample = [[cell * (at not in hidden) for at, cell in enumerate(row)] for row in self.sample]
        table._labels, table.hidden = labels, set(hidden)
        return table

    def has_labels(self, rows: pl.DataFrame) -> pl.Series:
        """A whole number may be written as 1.0."""
        forms = {at: [own, f"{own}.0", f"{own},0"] if own.isdigit() else [own] for at, own in self._labels.items()}
        tests = (pl.col(str(at)).is_in(own) for at, own in forms.items())
        return rows.select(pl.all_horizontal(pl.col("line") > 0, *tests)).to_series()

    def renamed(self, names: list[str]) -> "Table":
        table = copy.copy(self)
        table.names = names
        return table

    def under(self, names: list[str]) -> "Table":
        """For a file whose first row was taken for its header."""
        table = self.renamed(names)
        table.written_names, table.sample = names, [self.names, *self.sample]
        table.written_sample = table.sample
        table.header_line, table._header_text = self.header_line - 1, _NO_SEPARATOR
        return table

    def remarks(self) -> list[tuple[int, list[str]]]:
        """The lines above the header, and the comments between it and the first row with a number."""
        lines = list(enumerate(self.head, 1))
        below = takewhile(
            lambda own: _is_remark(own[1]) or not any(map(_is_data, own[1])), lines[len(self.above) + 1 :]
        )
        return lines[: len(self.above)] + [own for own in below if _is_remark(own[1])]

    def headings(self, column: int) -> list[str]:
        """Its cells between the header and the first row with a number, such as a unit."""
        return [row[column] for row in self.heading_rows() if row[column]]

    def heading_rows(self) -> list[list[str]]:
        return list(takewhile(lambda row: not any(map(_is_data, row)), self.sample))

    def refuse_second_header(self, rows: pl.DataFrame, columns: Collection[int], tags: Collection[str] = ()) -> None:
        """Exports that were joined end to end may not have the same columns in the same order."""
        names = [name for name in (*self.written_names, *tags) if re.match(r"[^-+\d]", name)]
        suspects = rows.filter(pl.any_horizontal(pl.col(str(index)).is_in(names) for index in columns))
        known = self.head_texts[: len(self.above) + 1]
        for line, text in suspects.filter(~pl.col("text").is_in(known)).select("line", "text").iter_rows():
            cells = self.split(text)
            if cells != self.written_names and not any(map(_is_data, cells)) and cells not in self._written_headings():
                raise InputError(f"{self.path}, line {line}: a second header with other columns; split the file there")

    def _written_headings(self) -> list[list[str]]:
        return list(takewhile(lambda row: not any(map(_is_data, row)), self.head[len(self.above) :]))

    def count_comments(self) -> int:
        """Below the header."""
        below = (chunk.filter(pl.col("line") > self.header_line) for chunk in self.file.chunks())
        return sum(int(self._is_comment(lines["text"]).sum()) for lines in below)

    def _is_comment(self, texts: pl.Series) -> pl.Series:
        if not (is_comment := texts.str.contains(_COMMENT)).any():
            return is_comment
        is_row = texts.str.contains(_SPREADSHEET_ERROR)
        if self._has_named_rows:
            is_whole = texts.str.count_matches(self.separator, literal=True) + 1 >= self._fewest_cells
            is_row |= is_whole & texts.str.contains(rf'^\s*"?#\d.*{_escape(self.separator)}[\s"]*[-+]?\d')
        return is_comment & ~is_row

    def split(self, line: str) -> list[str]:
        return _split_all(pl.Series([line]), self.separator)[0]

    def rows(self, columns: Iterable[int]) -> Iterator[pl.DataFrame]:
        """Chunks of the rows below the header, without comments and repeats of the header.

        They hold `line`, `text`, each of `columns` under its number, and flags for a row that is
        `blank`, has too many cells (`long`) or too few (`short`), or has lost its last digits (`cut`).
        """
        if self._part_rows:
            yield from (rows.with_columns(short=pl.col("short") & (not self._is_ragged)) for rows in self._part_rows())
            return
        units = self.head_texts[len(self.above) :][: len(self._written_headings())]
        for rows in self._all_rows([*columns, *self._labels]):
            if self._labels:
                self.refuse_second_header(rows, self._labels)
                rows = rows.filter(self.has_labels(rows) | pl.col("text").is_in(units))
            if len(rows):
                yield rows

    def _all_rows(self, columns: Iterable[int]) -> Iterator[pl.DataFrame]:
        cells = pl.col("cells")
        count = cells.list.len()
        wanted = {str(index): _clean(cells.list.get(index, null_on_oob=True)) for index in columns}
        long = count > self._most_cells
        if self._most_cells > len(self.names):
            long |= cells.list.slice(len(self.names)).list.join("").str.contains(r'[^\s"]')
        previous = ""
        for chunk in self.file.chunks():
            is_header = chunk["text"] == self._header_text
            self.repeated_headers.update(chunk["line"].filter(is_header))
            lines = chunk.filter((chunk["line"] > self.header_line) & ~is_header & ~self._is_comment(chunk["text"]))
            if lines.is_empty():
                continue
            previous, last = [previous, *lines["text"].tail(2)][-2:]
            is_cut = not lines["ended"][-1] and self._lost_digits(previous, last, wanted)
            previous = last
            yield lines.with_columns(cells=_split(lines["text"], self.separator)).select(
                "line",
                "text",
                blank=~pl.col("text").str.contains(rf'[^\s"\x00{_escape(self.separator)}]'),
                long=long,
                short=count < self._fewest_cells,
                cut=~pl.col("ended") & is_cut,
                **wanted,
            )

    def _lost_digits(self, previous: str, last: str, wanted: Collection[str]) -> bool:
        """Whether the file stops in mid-number, as in 54 below 540.2."""
        above, row = self.split(previous), self.split(last)
        index = len(row) - 1
        if str(index) not in wanted or index >= len(above) or not re.fullmatch(r"-?[1-9]\d*", row[index]):
            return False
        return len(row[index]) < len(re.split(r"[^-\d]", above[index])[0])


def _is_remark(row: list[str]) -> bool:
    return re.match(r"#(?!\d)|//", row[0]) is not None


def _escape(separator: str) -> str:
    return rf"\x{{{ord(separator):x}}}"


def _split(lines: pl.Series, separator: str) -> pl.Series:
    if not lines.str.contains('"', literal=True).any():
        return lines.str.split(separator)
    mark = _escape(separator)
    cells = (lines + separator).str.extract_all(rf' *"(?:[^"]|"")*" *{mark}|[^{mark}]*{mark}')
    return cells.list.eval(pl.element().str.strip_suffix(separator))


def _clean(cell: pl.Expr) -> pl.Expr:
    cell = cell.fill_null("").str.strip_chars()
    is_quoted = cell.str.starts_with('"') & cell.str.ends_with('"')
    bare = cell.str.strip_prefix('"').str.strip_suffix('"').str.strip_chars()
    return pl.when(is_quoted).then(bare).otherwise(cell)


def _split_all(lines: pl.Series, separator: str) -> list[list[str]]:
    cleaned = _clean(pl.element()).str.replace_all('""', '"', literal=True)
    rows: list[list[str]] = _split(lines, separator).list.eval(cleaned).to_list()
    return rows


def _find_header(lines: pl.Series, tags: set[str]) -> tuple[str, int]:
    """The separator, and the header's place among `lines`."""
    declared = re.match(r'"?sep=(.)', lines[0], re.IGNORECASE)
    candidates = []
    for separator in [declared[1]] if declared else _SEPARATORS:
        rows = _split_all(lines, separator)
        if declared:
            rows[0] = []
        width = max(sum(map(bool, row)) for row in rows[-max(1, len(rows) // 3) :])
        merits = [_merit_as_header(row, tags, width) for row in rows]
        header = merits.index(max(merits))
        is_split = len(rows[header]) > 1
        merit = (merits[header][0], is_split, sum(len(row) > 1 for row in rows))
        candidates.append((merit, separator if is_split else _NO_SEPARATOR, header))
    _, separator, header = max(candidates, key=lambda candidate: candidate[0])
    return separator, header


def _is_data(cell: str) -> bool:
    return re.fullmatch(r"[-+]?\d[\d.,]*", cell) is not None or is_date(cell)


def _is_stamp(cell: str) -> bool:
    return ":" in cell and is_date(cell)


def _merit_as_header(row: list[str], tags: set[str], width: int) -> tuple[int, bool, int, bool]:
    """A title may have more words than a row has cells, which is `width`."""
    words = [cell for cell in row if cell.strip("0123456789+-.,:;/|\t TZ") or cell in ("T", "Z")]
    named = tags & {*row, *(form for word in words for form in loose_keys(word))} if tags else set()
    if any(map(_is_stamp, row)):  # a row of a long table may name a tag too
        return 0, not "".join(row).startswith("#"), 0, False
    return len(named), not "".join(row).startswith("#"), min(len(words), width), any(map(is_time_name, words[:20]))
