"""The record of the stages that one run has gone through."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

from sunworth.tasks.bundle import Bundle

Status = Literal["running", "computed", "cached"]
Listener = Callable[[str, Status], None]


@dataclass(frozen=True)
class Entry:
    stage: str
    status: Status
    bundle: Bundle


_entries: ContextVar[list[Entry] | None] = ContextVar("entries", default=None)
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def keep_ledger() -> Iterator[list[Entry]]:
    """Collect the stages that end inside the block."""
    entries: list[Entry] = []
    token = _entries.set(entries)
    try:
        yield entries
    finally:
        _entries.reset(token)


@contextmanager
def listen(listener: Listener | None) -> Iterator[None]:
    """Tell a listener of each stage that starts or ends inside the block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def announce(stage: str, status: Status) -> None:
    if listener := _listener.get():
        listener(stage, status)


def record(entry: Entry) -> None:
    if (entries := _entries.get()) is not None:
        entries.append(entry)
    announce(entry.stage, entry.status)


def read_ledger() -> list[Entry]:
    return list(_entries.get() or ())
