"""Progress on standard error, with a count and the time left: bars on a terminal, and lines in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from hakejax.runtime import progress

_LEAST_PAUSE, _MOST_PAUSE = 2.0, 60.0  # seconds between a task's lines in a log


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{seconds / 3600:.1f} h"


class Count:
    """How far a task has got. Several threads may advance it."""

    def __init__(self, total: float | None, clock: Callable[[], float] = time.monotonic) -> None:
        self.total, self.done, self._clock, self._began = total, 0.0, clock, clock()
        self._first: tuple[float, float] | None = None  # the time and the count at the first advance
        self._lock = threading.Lock()

    @property
    def elapsed(self) -> float:
        return self._clock() - self._began

    def advance(self, amount: float) -> None:
        with self._lock:
            self.done += amount
            if amount and self._first is None:
                self._first = self.elapsed, self.done

    def _left(self, total: float) -> float:
        """The pace is taken from the first advance on, since that one waits for compiling, or is of work resumed."""
        since, before = self._first if self._first and self._first[1] < self.done else (0.0, 0.0)
        return (self.elapsed - since) * (total - self.done) / (self.done - before)

    def __str__(self) -> str:
        if self.total is None:
            return f"{self.done:,.0f} so far, in {_duration(self.elapsed)}" if self.done else ""
        count = f"{self.done:,.0f} of {self.total:,.0f}"
        if self.done >= self.total:
            return f"{count}, done in {_duration(self.elapsed)}"
        return f"{count}, about {_duration(self._left(self.total))} left" if self.done else count


def lines(label: str, total: float | None, clock: Callable[[], float] = time.monotonic) -> progress.Task:
    """A line as a task starts, and then at longer and longer pauses, so that a long run's log stays short."""
    count, due = Count(total, clock), _LEAST_PAUSE

    def say(text: str) -> None:
        sys.stderr.write(f"{text}\n")
        sys.stderr.flush()

    def advance(amount: float) -> None:
        nonlocal due
        count.advance(amount)
        if amount and count.done != total and count.elapsed >= due:
            due = count.elapsed + min(max(count.elapsed / 4, _LEAST_PAUSE), _MOST_PAUSE)
            say(f"{label}: {count}")

    def close() -> None:
        if total and count.done >= total:
            say(f"{label}: {count}")

    say(f"{label}...")
    return advance, close


@contextmanager
def _bars() -> Iterator[progress.Listener]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TextColumn("{task.fields[count]}")
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:

        def start(label: str, total: float | None) -> progress.Task:
            count = Count(total)
            task = bars.add_task(label, total=total, count=count)

            def advance(amount: float) -> None:
                count.advance(amount)
                bars.advance(task, amount)

            return advance, lambda: bars.remove_task(task)

        yield start


@contextmanager
def showing_progress() -> Iterator[None]:
    with _bars() if sys.stderr.isatty() else nullcontext(lines) as listener:
        token = progress.listener.set(listener)
        try:
            yield
        finally:
            progress.listener.reset(token)
