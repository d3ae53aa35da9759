"""The list of versions, filtered."""

from collections.abc import Collection, Iterator
from typing import Any

from sccs_fast.board.store import Entry, Store
from sccs_fast.board.version import Kind
from sccs_fast.board.words import Speaker

_BATCH = 200


def history(
    store: Store, before: int | None, kinds: Collection[Kind] | None, search: str, fold: bool, speaker: Speaker
) -> Iterator[dict[str, Any]]:
    """With `fold`, each line says in how many of the versions right after it only time has passed."""
    wanted, folded = search.casefold().split(), 0
    for number, saved, now, kind, words, by, reason in _entries(store, before):
        if fold and kind == "time":
            folded += 1
            continue
        cause = speaker.say(words)
        if (not kinds or kind in kinds) and all(word in f"{cause} {by} {reason}".casefold() for word in wanted):
            line = {"version": number, "saved": saved, "now": now, "kind": kind, "cause": cause}
            yield line | {"by": by, "reason": reason} | ({"folded": folded} if fold else {})
        folded = 0


def _entries(store: Store, before: int | None) -> Iterator[Entry]:
    while entries := store.entries(before, _BATCH):
        yield from entries
        before = entries[-1].number
