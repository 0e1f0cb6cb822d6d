"""`uavnoma store`: show, prune or back up the stored results."""

import argparse
import math
from pathlib import Path

from uavnoma.cli.outputs import refuse_overwrites
from uavnoma.cli.terminal import EXIT_OK, show, show_table
from uavnoma.errors import InputError
from uavnoma.runtime.settings import home_folder
from uavnoma.runtime.store.store import FILE_NAME, Store
from uavnoma.wording import counted

_DAY_S, _MB = 24 * 3600, 1e6


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.set_defaults(action=_show)
    actions = parser.add_subparsers(title="actions", metavar="[ACTION]")

    def add(name: str, summary: str) -> argparse.ArgumentParser:
        return actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    add("show", "show where the store is, its size and what it holds (the default)")

    prune = add("prune", "delete computed results, except those that saved items need")
    prune.set_defaults(action=_prune)
    which = prune.add_mutually_exclusive_group(required=True)
    which.add_argument(
        "--older-than", type=_amount, metavar="DAYS", help="those computed over DAYS days ago"
    )
    which.add_argument(
        "--keep-mb", type=_amount, metavar="MB", help="all but the newest MB megabytes of them"
    )
    which.add_argument("--all", action="store_true", help="all of them")

    backup = add("backup", "copy the store to a new file, even while it is in use")
    backup.set_defaults(action=_back_up)
    backup.add_argument("file", type=Path, metavar="FILE", help="the file to create")


def run(arguments: argparse.Namespace) -> int:
    """Carry out the action. None of them creates a store."""
    path = home_folder() / FILE_NAME
    if arguments.action is _back_up:
        refuse_overwrites([("the backup", arguments.file)])
    if path.exists():
        with Store() as store:
            arguments.action(store, arguments)
    elif arguments.action is _back_up:
        raise InputError(f"there is no store at {path} to back up; check UAVNOMA_HOME")
    else:
        show(f"Nothing is stored yet in {path}")
    return EXIT_OK


def _show(store: Store, arguments: argparse.Namespace) -> None:
    show(f"{store.path}: {store.size_bytes() / _MB:,.2f} MB")
    if holdings := store.holdings():
        rows = [(each.kind, f"{each.count:,}", f"{each.bytes / _MB:,.2f}") for each in holdings]
        show_table(("Kind", "Entries", "MB"), rows)


def _prune(store: Store, arguments: argparse.Namespace) -> None:
    before_mb = store.size_bytes() / _MB
    deleted = store.prune(
        older_than_s=(arguments.older_than or 0) * _DAY_S, keep_bytes=(arguments.keep_mb or 0) * _MB
    )
    show(
        f"Deleted {counted(deleted, 'result')}. The store went from "
        f"{before_mb:,.2f} to {store.size_bytes() / _MB:,.2f} MB."
    )


def _back_up(store: Store, arguments: argparse.Namespace) -> None:
    store.back_up(arguments.file)
    show(f"Backed up {store.path} to {arguments.file}")


def _amount(text: str) -> float:
    try:
        amount = float(text)
    except ValueError:
        amount = math.nan
    if not 0 <= amount < math.inf:
        raise argparse.ArgumentTypeError(f"must be a number, 0 or more, not {text!r}")
    return amount
