"""Which sheet to read, and which column plays which role."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise

from uavnoma.errors import InputError, Message
from uavnoma.formats.cells import Cell, as_text, is_missing, quoted
from uavnoma.formats.points.degrees import clustered_degrees
from uavnoma.formats.points.header_row import AXES, Heading, find_heading, holds_position
from uavnoma.formats.points.notation import is_coordinate, is_point
from uavnoma.formats.points.options import (
    COLUMNS,
    POSITION_ROLES,
    SETTINGS,
    SHEET,
    ReadOptions,
    column_option,
)
from uavnoma.formats.points.quantities import is_number
from uavnoma.formats.points.sources.table import Table
from uavnoma.wording import listed

_KIND_WORDS = {
    "users": re.compile(r"(users?|ues?)( (not served|positions?|locations?))?"),
    "uavs": re.compile(r"(uavs?|ubs|drone?s?|drohnen?)( (sites?|positions?|locations?))?"),
    "other": re.compile(r"mbs|macro( base)? station|links?|no fly zones?|flight routes?"),
}
_MGRS = re.compile(r"\b\d\d? ?[C-X] ?[A-Z]{2} ?\d{2,5} ?\d{2,5}\b")


@dataclass(frozen=True)
class ColumnRoles:
    """The column of each role. The roles `first` and `second` are coordinates of unknown order."""

    table: Table
    heading: Heading
    columns: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def label(self, role: str) -> str:
        """What to call a role's column in a message."""
        column = self.columns[role]
        text = self.heading.headers[column].text
        return quoted(text) if text else self.heading.label(column)

    @property
    def position_columns(self) -> list[int]:
        """The one or two columns that positions come from."""
        roles = (*POSITION_ROLES, "first", "second")
        return [self.columns[role] for role in roles if role in self.columns]


def kind_named(cell: Cell) -> str | None:
    """Whether a cell or a sheet's name says `users`, `uavs` or some `other` part of a plan."""
    text = as_text(cell).lower().replace("_", " ")
    return next((kind for kind, words in _KIND_WORDS.items() if words.fullmatch(text)), None)


def likely_tables(tables: list[Table], options: ReadOptions) -> list[Table]:
    """The sheets asked for; or else those with content, one named for these points first."""
    if options.sheets:
        named = (_sheet_named(tables, wanted) for wanted in options.sheets)
        return list({id(table): table for table in named}.values())
    filled = [table for table in tables if table.head]
    if not filled:
        raise InputError("the file is empty")
    order: dict[str | None, int] = {options.kind: 0, None: 1}
    shown = [table for table in filled if not table.hidden] or filled
    return sorted(shown, key=lambda table: order.get(kind_named(table.sheet or ""), 2))


def find_column_roles(tables: list[Table], options: ReadOptions) -> ColumnRoles:
    """The first likely sheet that has positions, and its columns."""
    readable, failures = [], []
    for table in likely_tables(tables, options):
        try:
            readable.append(_column_roles(table, options))
        except InputError as error:
            where = f"sheet {quoted(table.sheet)}: " if table.sheet else ""
            failures.append((len(table.head), Message(where, error)))
    if not readable:
        raise InputError(max(failures)[1])
    # A summary's few numbers must not win over a sheet that names its coordinates.
    best = next((r for r in readable if r.heading.present and r.heading.sample), readable[0])
    others = [] if options.sheets else [table for table in tables if table is not best.table]
    if unread := [quoted(t.sheet or "") for t in others if _may_hold_points(t, best, options)]:
        doubt = Message(
            f"only sheet {quoted(best.table.sheet or '')} was read, but {listed(unread)} may hold "
            "points too; choose one or several with ",
            SHEET,
        )
        return replace(best, warnings=[doubt, *best.warnings])
    return best


def _may_hold_points(table: Table, read: ColumnRoles, options: ReadOptions) -> bool:
    """Whether a sheet has positions, or rows like those that were read, and may be of this kind."""
    name = table.sheet or ""
    kind = kind_named(name) or kind_named(name.partition(" ")[0])
    if not table.head or kind not in (options.kind, None):
        return False
    with suppress(InputError):
        heading = _column_roles(table, options).heading
        if heading.present:
            return bool(heading.sample)
    alike = (row for row in table.head if len(row.cells) == len(read.heading.headers))
    return any(map(holds_position, table.head)) if kind else sum(map(holds_position, alike)) > 1


def _sheet_named(tables: list[Table], wanted: str) -> Table:
    names = [table.sheet for table in tables if table.sheet is not None]
    if not names:
        raise InputError(SHEET, " is for workbooks, and this file is not one")
    for keys in (names, [str(at + 1) for at in range(len(names))]):
        for key, table in zip(keys, tables, strict=True):
            if key.casefold() == wanted.casefold():
                if not table.head:
                    raise InputError(f"sheet {quoted(key)} is empty; choose another with ", SHEET)
                return table
    raise InputError(
        f"there is no sheet {quoted(wanted)}; ",
        SHEET,
        f" takes {listed(list(map(quoted, names)), 20)}",
    )


def _column_roles(table: Table, options: ReadOptions) -> ColumnRoles:
    roles = ColumnRoles(table, find_heading(table, options))
    for role, wanted in options.columns.items():
        if wanted is None:
            continue
        column = roles.heading.find(wanted)
        if column is None:
            raise InputError(COLUMNS, f": there is no {quoted(str(wanted))}; {_columns_of(roles)}")
        roles.columns[role] = column
    _choose_positions(roles, options)
    if len(set(roles.position_columns)) < len(roles.position_columns):
        raise InputError("both coordinates have one column; use ", column_option("position"))
    for role in ("kind", *SETTINGS[options.kind], "name"):
        if role not in options.columns:
            _choose(roles, role, _suitability(roles.heading, role, options))
    if "name" not in options.columns:
        (_refine_name if roles.heading.present else _name_from_first_text)(roles)
    return roles


def _choose_positions(roles: ColumnRoles, options: ReadOptions) -> None:
    heading, columns = roles.heading, roles.columns
    given = [axes for axes in AXES if not columns.keys().isdisjoint(axes)]
    if "position" in columns:
        return
    if not given and roles.table.has_geometry and any(row.at(0) for row in heading.sample):
        columns["position"] = 0
        return
    ways = given or (AXES[::-1] if options.projected else AXES)
    if any(_choose_axes(roles, axes, heading.has_coordinates) for axes in ways):
        return
    if not given and _choose_point_column(roles):
        return
    if any(_choose_axes(roles, axes, lambda _: True) for axes in ways):
        return
    if any(_MGRS.search(" ".join(map(as_text, row.cells))) for row in heading.sample[:5]):
        raise InputError(
            "its positions are MGRS grid references, which are not read; convert them to latitude "
            "and longitude, or to UTM with a column for the zone"
        )
    if given or heading.present:
        raise InputError(
            f"no pair of coordinates was found; {_columns_of(roles)}. Choose with ",
            _ways_to_choose("HEADER"),
        )
    _choose_unnamed_columns(roles)


def _choose_axes(roles: ColumnRoles, axes: tuple[str, str], suits: Callable[[int], bool]) -> bool:
    trial = replace(roles, columns=dict(roles.columns), warnings=[])
    if not all(role in trial.columns or _choose(trial, role, suits) for role in axes):
        return False
    roles.columns.update(trial.columns)
    roles.warnings.extend(trial.warnings)
    return True


def _choose(roles: ColumnRoles, role: str, suits: Callable[[int], bool]) -> bool:
    """Take the surest free column for a role, with a warning if another is as sure."""
    heading = roles.heading
    free = [at for at in heading.candidates(role) if at not in roles.columns.values()]
    suitable = list(filter(suits, free))
    if not suitable:
        return False
    rank = heading.headers[suitable[0]].rank(role)
    equals = [at for at in suitable if heading.headers[at].rank(role) == rank]
    _take_first(roles, role, equals)
    return True


def _take_first(roles: ColumnRoles, role: str, columns: list[int]) -> None:
    roles.columns[role] = columns[0]
    if len(columns) > 1 and role not in ("name", "kind"):
        others = listed([quoted(roles.heading.label(column)) for column in columns[1:]])
        roles.warnings.append(
            Message(
                f"{role} was read from {roles.label(role)}, but could also be {others}; "
                "choose with ",
                column_option(role),
            )
        )


def _suitability(heading: Heading, role: str, options: ReadOptions) -> Callable[[int], bool]:
    def suits(column: int) -> bool:
        header, cells = heading.headers[column], [row.at(column) for row in heading.sample]
        if role == "kind":
            return any(map(kind_named, cells))
        if role == "name":  # An empty `name` still says that the points have none.
            if (header.mentions("count") or header.mentions("people")) and any(
                map(is_number, cells)
            ):
                return False
            return header.rank(role) == 0 or (any(cells) and not any(map(is_point, cells)))
        return header.may_be_in(SETTINGS[options.kind][role].unit) and not header.from_the_sea

    return suits


def _choose_point_column(roles: ColumnRoles) -> bool:
    columns = _columns_where(roles.heading, is_point)
    named = [at for at in columns if roles.heading.headers[at].axes]
    if columns:
        _take_first(roles, "position", named or columns)
    return bool(columns)


def _choose_unnamed_columns(roles: ColumnRoles) -> None:
    numeric = _columns_where(roles.heading, is_coordinate)
    pairs = list(pairwise(numeric))
    if len(pairs) > 1:
        sample = roles.heading.sample
        pairs = [
            (a, b) for a, b in pairs if clustered_degrees([(r.at(a), r.at(b)) for r in sample])
        ]
    if len(pairs) != 1:
        raise InputError(
            f"it has no header, and {len(numeric)} columns of numbers "
            f"({listed([at + 1 for at in numeric])}), so the coordinates are ambiguous. "
            "Add a header row. Or choose with ",
            _ways_to_choose("NUMBER"),
        )
    roles.columns["first"], roles.columns["second"] = pairs[0]


def _refine_name(roles: ColumnRoles) -> None:
    """Join given names to surnames, and pass over a column such as Title that tells few apart."""
    heading, columns = roles.heading, roles.columns

    def variety(column: int) -> int:
        return len({row.at(column) for row in heading.sample})

    plain = [at for at in heading.candidates("name") if heading.headers[at].rank("name") == 0]
    given, family = heading.candidates("given_name"), heading.candidates("surname")
    if (given or family) and sum(map(bool, (given, family, plain))) == 2:
        columns["name"], columns["surname"] = (given or plain)[0], (family or plain)[0]
    elif "name" not in columns:
        if given or family:
            columns["name"] = (family or given)[0]
    elif not plain:
        named = (at for at in heading.candidates("name") if "name" in heading.headers[at].words)
        best = max([*named, *family, *given], key=variety, default=columns["name"])
        if variety(best) > variety(columns["name"]):
            columns["name"] = best


def _name_from_first_text(roles: ColumnRoles) -> None:
    texts = _columns_where(roles.heading, lambda cell: not is_coordinate(cell))
    free = [column for column in texts if column not in roles.columns.values()]
    if free:
        roles.columns["name"] = free[0]


def _columns_where(heading: Heading, test: Callable[[Cell], bool]) -> list[int]:
    """The columns in which at least half of the first values pass a test."""
    columns = []
    for column in range(len(heading.headers)):
        passed = [test(row.at(column)) for row in heading.sample if not is_missing(row.at(column))]
        if passed and sum(passed) >= len(passed) / 2:
            columns.append(column)
    return columns


def _columns_of(roles: ColumnRoles) -> str:
    heading = roles.heading
    if not heading.present:
        return f"the file has no header, and {len(heading.headers)} columns"
    return f"the columns are {listed([quoted(h.text) for h in heading.headers if h.text], 20)}"


def _ways_to_choose(by: str) -> Message:
    latitude, longitude = column_option("latitude", by), column_option("longitude", by)
    both_in_one = column_option("position", by)
    return Message(latitude, " and ", longitude, " (or x and y), or with ", both_in_one)
