"""The readers' messages name flags; here the same options are labelled fields."""

import re

LABELS = {
    "sheet": "Sheet",
    "column": "Columns",
    "units": "Units",
    "crs": "Coordinate system",
    "swap": "Swap the coordinates",
    "encoding": "Encoding",
    "decimal": "Decimal mark",
    "around": "Centre",
    "radius": "Radius",
    "nearest": "Nearest users",
    "sample": "Random sample",
    "uavs-nearest": "Nearest UAV sites",
}
_COLUMN_FLAGS = re.compile(r"--column \w+=(?:HEADER)?(?: --column \w+=HEADER \(.*its header)?")
_FLAG = re.compile(
    rf"(give )?--(?:uavs-(?=crs))?({'|'.join(LABELS)})\b( (?:deg|k?m|point|comma)\b)?"
)


def with_labels(message: str) -> str:
    """A message that points to this form's fields rather than to the command line."""

    def labelled(found: re.Match[str]) -> str:
        verb, flag, value = found.groups()
        return f"{'use ' if verb else ''}“{LABELS[flag]}{f':{value}' if value else ''}”"

    return _FLAG.sub(labelled, _COLUMN_FLAGS.sub("--column", message))
