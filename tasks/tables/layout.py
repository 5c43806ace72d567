"""Find the header and the body of a table among titles, units, totals and footers."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from sunworth.tasks.tables.grid import Grid, match, spread
from sunworth.tasks.tables.limits import MAX_ROWS_ABOVE_HEADER
from sunworth.tasks.tables.numbers import MISSING, STORED

HeaderTest = Callable[[list[str]], bool]

_FIGURE = re.compile(
    rf"[-+−'.,]?\d[-+−\d.,:/\s'’eTZh{STORED}]*([ap]\.?m\.?|utc|gmt)?"
    r"|(\w+,? )?(\d\d?\w{0,2}[-/. ]+[^\W\d]{3,10}|[^\W\d]{3,10}\.? \d\d?\w{0,2})"
    r"[-/., ]+\d\d.{0,24}",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(grand )?(totals?|totaux|sum|summe|mean|average)\W*", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*[)\]]|[km]?(wh?|j|va)(/.{1,10})?|[°º] ?[cf]|deg ?c|[ck%h-]"
    r"|m/s|min|hours|hh:mm.*|[dmy]{2,4}\W.*",
    re.IGNORECASE,
)


@dataclass
class Layout:
    """Where a table lies in its grid. Rows are counted in the grid, which has no empty ones."""

    top: int
    names: list[str] | None
    body: np.ndarray
    notes: list[str] = field(default_factory=list)


def normalise(name: str) -> str:
    """Fold a column's name, so that case, spaces, hyphens and underscores do not matter."""
    return re.sub(r"[\s_-]+", "_", name.replace(STORED, "").casefold().strip())


def _read_names(row: list[str]) -> list[str]:
    # Some services write the header as the last line of their comments.
    return [normalise(re.sub(r"^#+\s*(?=\S)", "", row[0])), *map(normalise, row[1:])]


def find_named_header(grid: Grid, is_header: HeaderTest | None) -> int | None:
    """Find the row that the caller knows for a header. A lone cell may be only a title."""
    if is_header is None or not len(grid):
        return None
    least = min(2, np.median(grid.widths))
    for index in range(min(len(grid), MAX_ROWS_ABOVE_HEADER + 1)):
        if grid.widths[index] >= least and is_header(_read_names(grid.row(index))):
            return index
    return None


def find_layout(grid: Grid, is_header: HeaderTest | None) -> Layout:
    """Tell the header from what lies above it, and the body from what lies below."""
    header = find_named_header(grid, is_header)
    start = 0 if header is None else header + 1
    sample = [grid.row(start + index) for index in spread(len(grid) - start)]
    shapes = Counter(shape for row in sample if (shape := _find_figures(row)))
    # Ties go to the later shape, since titles come first.
    figures = max(reversed(shapes), key=shapes.__getitem__, default=())
    if header is None:
        header, start = _find_by_shape(grid, figures)
    names = None if header is None else _read_names(grid.row(header))
    # In a series the first column is a time or a count, so a row of words cannot be data.
    is_series = bool(figures) and not any(any(row[: figures[0]]) for row in sample[-200:])
    if names and figures and start < len(grid) and _is_units(grid.row(start)):
        for position, unit in enumerate(grid.row(start)[: len(names)]):
            if unit not in MISSING and position != (0 if is_series and len(names) > 1 else -1):
                names[position] = normalise(f"{names[position]} ({unit.strip('()[]')})")
        start += 1
    layout = Layout(start if header is None else header, names, np.arange(start, len(grid)))
    if header is not None:
        _drop_repeats(grid, layout, grid.row(header))
    if is_series:
        layout.body = layout.body[~match(grid.column(0, layout.body), r"#(\s.*|[^/!?]*)")]
    _drop_footer(grid, layout, figures if is_series else ())
    return layout


def _find_figures(row: list[str]) -> tuple[int, ...]:
    return tuple(at for at, cell in enumerate(row) if _FIGURE.fullmatch(cell[:80]))


def _is_units(row: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in row if cell) and not MISSING.issuperset(row)


def _find_by_shape(grid: Grid, figures: tuple[int, ...]) -> tuple[int | None, int]:
    """Give the header's row, if there is one, and the row after it."""
    width = np.median(grid.widths)
    top = [grid.row(index) for index in range(min(len(grid), MAX_ROWS_ABOVE_HEADER + 2))]
    if not figures:
        header = int(np.argmax(grid.widths >= width))
        return header, header + 1
    first = next((at for at, row in enumerate(top) if _is_data(row, figures)), 0)
    counts = top[first][1:]
    if (
        not _FIGURE.fullmatch(top[first][0])
        and len(counts) >= 7
        and counts in ([str(begin + step) for step in range(len(counts))] for begin in (0, 1))
    ):  # The columns are named by hour or month number.
        return first, first + 1
    while first and _is_gap(top[first - 1]):
        first -= 1
    above = range(first - 1, max(first - 6, -1), -1)
    for header in above:
        if header and _is_units(top[header]) and len(top[header - 1]) >= max(width, 2):
            continue
        if len(top[header]) > 0.6 * width:
            return header, header + 1
        if not top[header][0].startswith("#"):
            break
    return None, first


def _is_gap(row: list[str]) -> bool:
    """Whether a row holds only figures and missing values, as the first of a series may."""
    return all(cell.casefold() in MISSING or _FIGURE.fullmatch(cell) for cell in row)


def _is_data(row: list[str], figures: tuple[int, ...]) -> bool:
    found = _find_figures(row)
    if figures[0] == 0 and 0 not in found:
        return False
    return 2 * len(set(found) & set(figures)) >= len(figures)


def _drop_repeats(grid: Grid, layout: Layout, header: list[str]) -> None:
    """Drop the header where it comes again, as in files pasted end to end."""
    again = layout.body
    for position, cell in enumerate(header):
        again = again[grid.column(position, again).to_numpy(zero_copy_only=False) == cell]
    layout.body = np.setdiff1d(layout.body, again, assume_unique=True)


def _drop_footer(grid: Grid, layout: Layout, figures: tuple[int, ...]) -> None:
    """Drop closing remarks and totals. `figures` are the columns of a series, if it is one."""

    def is_footer(row: list[str]) -> bool:
        filled = [cell for cell in row if cell]
        if _TOTAL.fullmatch(filled[0]):
            return True
        if not figures:
            return len(row) == 1 and len(layout.names or ()) > 2
        if filled[0].casefold() in MISSING or _FIGURE.match(filled[0]):
            return False
        return 2 * len(_find_figures(row)) < len(figures)

    end = len(layout.body)
    while end and is_footer(grid.row(layout.body[end - 1])):
        end -= 1
    if 0 < end < len(layout.body):
        last, first = layout.body[end - 1 : end + 1]
        # Text that an empty line sets apart from a series is plainly no part of it.
        if not figures or grid.lines[first] == grid.lines[last] + 1:
            opening = next(cell for cell in grid.row(first) if cell)[:40]
            layout.notes.append(
                f"row {grid.lines[first]} ('{opening}') and any below it were left out as a footer."
            )
        layout.body = layout.body[:end]
