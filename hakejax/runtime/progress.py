"""Report progress on long work to whoever is listening. By default nobody is."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Advance = Callable[[float], None]
Task = tuple[Advance, Callable[[], None]]  # the functions that advance and close it
Listener = Callable[[str, float | None], Task]  # called with a task's label and size (None if unknown)

listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def task(label: str, total: float | None = None) -> Iterator[Advance]:
    start = listener.get()
    advance, close = start(label, total) if start else (lambda _: None, lambda: None)
    try:
        yield advance
    finally:
        close()
