"""What was understood of the files, and every doubt, in little enough room to show the map."""

from collections.abc import Sequence

import streamlit as st

from uavnoma.dashboard.text import inline
from uavnoma.dashboard.wording import worded
from uavnoma.formats.points.point_set import Points, whereabouts
from uavnoma.wording import counted

_SKIPPED_SHOWN = 1000
_WARNING = ":material/warning:"


def show_readings(files: Sequence[Points]) -> None:
    """Each file's summary, and then one notice for all the warnings."""
    for points in files:
        headline, *details = points.summary()
        st.markdown(f"**{inline(points.source)}**: {inline(headline)}")
        beside_apply = whereabouts(points) if points.kind == "users" else None
        st.text("\n".join(line for line in details if line != beside_apply))
    warnings = [
        inline(f"{points.source}: " * (len(files) > 1) + worded(warning))
        for points in files
        for warning in points.warnings
    ]
    if len(warnings) > 1:
        title = f":orange[**{counted(len(warnings), 'warning')}**]: read them before you apply"
        with st.expander(title, icon=_WARNING):
            st.warning("\n".join(f"- {warning}" for warning in warnings))
            _list_skipped_rows(files)
    elif warnings:
        st.warning(warnings[0], icon=_WARNING)
        _list_skipped_rows(files)


def _list_skipped_rows(files: Sequence[Points]) -> None:
    for points in files:
        if points.skipped:
            rows, reasons = zip(*points.skipped[:_SKIPPED_SHOWN], strict=True)
            some = " (the first 1,000)" * (len(rows) < len(points.skipped))
            with st.expander(
                f"Skipped rows{some}" + f" of {inline(points.source)}" * (len(files) > 1)
            ):
                st.dataframe({"Row": rows, "Why": list(map(worded, reasons))}, hide_index=True)
