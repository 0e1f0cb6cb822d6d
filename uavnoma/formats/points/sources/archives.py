"""Zip archives, and the sizes that are checked before anything in one is parsed."""

import io
import re
import zipfile
import zlib
from itertools import islice, pairwise

from uavnoma.errors import InputError
from uavnoma.formats.points.sources.table import TOO_LARGE

MAX_UNPACKED_BYTES = 100_000_000
MAX_MEMBERS = 20_000
MAX_ELEMENTS = 10_000_000
MAX_ELEMENTS_AT_ONCE = 500_000  # In a row, or in a part that is parsed whole
MAX_RECORDS = 2_000_000
_RECORD = re.compile(rb"<(?:\w+:)?(?:row|table-row|si)[\s/>]")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_DAMAGED = "the file is damaged, cut short or protected by a password; save it again"


class Archive:
    """A zip file within the limits. Its members are read into memory, never onto a disk."""

    def __init__(self, content: bytes) -> None:
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        except _DAMAGE:
            raise InputError(_DAMAGED) from None
        members = self._zip.infolist()
        # `read` never unpacks more than the stated sizes, so they can be relied on.
        unpacked = sum(member.file_size for member in members)
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"it unpacks to {unpacked / 1e6:,.0f} MB, over the limit of "
                f"{MAX_UNPACKED_BYTES / 1e6:g} MB; {TOO_LARGE}"
            )
        if len(members) > MAX_MEMBERS:
            raise InputError(f"it holds more than the limit of {MAX_MEMBERS:,} files; {TOO_LARGE}")
        # macOS adds a shadow of each file, under a name that starts with "._".
        self.names = [name for name in self._zip.namelist() if "/._" not in f"/{name}"]

    def ending_in(self, *suffixes: str) -> list[str]:
        """The names of the members of some kinds."""
        return [name for name in self.names if name.lower().endswith(suffixes)]

    def read(self, name: str) -> bytes:
        """A member's content."""
        try:
            with self._zip.open(name) as member:
                return member.read(self._zip.getinfo(name).file_size + 1)
        except _DAMAGE:
            raise InputError(_DAMAGED) from None


def stored(members: dict[str, bytes]) -> bytes:
    """A zip file of some members, not compressed."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def refuse_bloated_sheet(xml: bytes, *, parsed_whole: bool = False) -> None:
    """Count a workbook part's elements, which is a hundred times quicker than parsing them.

    Empty ones pack a thousand to one, and cost as much time and memory as any other.
    """
    xml = xml.replace(b"\0", b"")  # So that UTF-16 is counted too.

    def refuse_over(limit: int, start: int, end: int, what: str) -> None:
        if (
            end - start > limit
            and xml.count(b"<", start, end) - xml.count(b"</", start, end) > limit
        ):
            raise InputError(
                f"it has more than the limit of {limit:,} {what}, counting empty ones; copy the "
                "cells that you need into a new workbook"
            )

    if parsed_whole:
        refuse_over(MAX_ELEMENTS_AT_ONCE, 0, len(xml), "styles, names or other such entries")
        return
    refuse_over(MAX_ELEMENTS, 0, len(xml), "cells, values and rows")
    starts = [found.start() for found in islice(_RECORD.finditer(xml), MAX_RECORDS + 1)]
    if len(starts) > MAX_RECORDS:
        refuse_over(MAX_RECORDS, 0, len(xml), "rows or texts")
    for start, end in pairwise([0, *starts, len(xml)]):
        refuse_over(MAX_ELEMENTS_AT_ONCE, start, end, "cells or other entries in one row")
