"""`uavnoma store`: show, prune or back up the store, and manage its saved items."""

import argparse
import math
import re
from pathlib import Path

from uavnoma.cli.outputs import refuse_overwrites
from uavnoma.cli.terminal import EXIT_OK, show, show_table
from uavnoma.errors import InputError
from uavnoma.runtime.settings import home_folder
from uavnoma.runtime.store.saved import SavedEntry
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

    listing = add("list", "list the saved items, newest first")
    listing.set_defaults(action=_list, ids=None)
    _add_choice_of_items(listing, by_id=False)

    delete = add("delete", "delete saved items, whoever owns them; their links stop working")
    delete.set_defaults(action=_delete)
    _add_choice_of_items(delete, by_id=True)

    hand_over = add("hand-over", "give saved items to another owner; their links keep working")
    hand_over.set_defaults(action=_hand_over)
    hand_over.add_argument(
        "--to", type=_address, required=True, metavar="ADDRESS", help="the new owner's login"
    )
    _add_choice_of_items(hand_over, by_id=True)


def _add_choice_of_items(parser: argparse.ArgumentParser, *, by_id: bool) -> None:
    which = parser.add_mutually_exclusive_group(required=by_id)
    which.add_argument("--owner", type=_address, metavar="ADDRESS", help="those of this login")
    which.add_argument("--unowned", action="store_true", help="those saved while login was off")
    if by_id:
        which.add_argument(
            "ids",
            nargs="*",
            default=[],
            metavar="ID",
            help="those with these ids; put -- first, since an id may start with a hyphen",
        )


def run(arguments: argparse.Namespace) -> int:
    """Carry out the action. None of them creates a store."""
    path = home_folder() / FILE_NAME
    if arguments.action is _back_up:
        refuse_overwrites([("the backup", arguments.file)])
    if path.exists():
        with Store() as store:
            arguments.action(store, arguments)
    elif arguments.action in (_back_up, _delete, _hand_over):
        raise InputError(f"there is no store at {path}; check UAVNOMA_HOME")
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


def _list(store: Store, arguments: argparse.Namespace) -> None:
    _show_items(_chosen_items(store, arguments), "Found")


def _delete(store: Store, arguments: argparse.Namespace) -> None:
    entries = _chosen_items(store, arguments)
    for entry in entries:
        store.saved.delete(entry.id, entry.owner)
    _show_items(entries, "Deleted")


def _hand_over(store: Store, arguments: argparse.Namespace) -> None:
    entries = _chosen_items(store, arguments)
    store.saved.hand_over((entry.id for entry in entries), arguments.to)
    show(f"Handed {counted(len(entries), 'saved item')} over to {arguments.to}.")


def _chosen_items(store: Store, arguments: argparse.Namespace) -> list[SavedEntry]:
    entries = store.saved.find(owner="" if arguments.unowned else arguments.owner, limit=None)
    if arguments.ids is None or arguments.unowned or arguments.owner:
        return entries
    if unknown := sorted(set(arguments.ids) - {entry.id for entry in entries}):
        raise InputError(
            f"no saved item has the id {unknown[0]!r}, so nothing was changed; "
            "`uavnoma store list` shows the ids"
        )
    return [entry for entry in entries if entry.id in arguments.ids]


def _show_items(entries: list[SavedEntry], verb: str) -> None:
    if entries:
        headers = ("Id", "Kind", "Saved (UTC)", "Owner", "Name")
        rows = [
            (each.id, each.kind, f"{each.saved_at:%Y-%m-%d %H:%M}", each.owner or "-", each.name)
            for each in entries
        ]
        show_table(headers, rows, text_columns=len(headers))
    show(f"{verb} {counted(len(entries), 'saved item')}.")


def _address(text: str) -> str:
    """An address as the dashboard's login records it."""
    if not (text.isascii() and re.fullmatch(r"[^@\s]+@[^@\s]+", text)):
        raise argparse.ArgumentTypeError(f"must be an address like ada@example.org, not {text!r}")
    return text.lower()


def _amount(text: str) -> float:
    try:
        amount = float(text)
    except ValueError:
        amount = math.nan
    if not 0 <= amount < math.inf:
        raise argparse.ArgumentTypeError(f"must be a number, 0 or more, not {text!r}")
    return amount
