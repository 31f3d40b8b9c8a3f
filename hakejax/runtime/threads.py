"""Run one compiled function on every core. XLA releases the interpreter lock while it works."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from hakejax.runtime import progress
from hakejax.runtime.flags import cores

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def on_all_cores(work: Callable[[Item], Answer], items: Iterable[Item], label: str) -> list[Answer]:
    pending, answers = list(items), list[Answer]()
    pool = ThreadPoolExecutor(cores())
    try:
        with progress.task(label, len(pending)) as advance:
            for answer in pool.map(work, pending):
                answers.append(answer)
                advance(1)
    finally:
        pool.shutdown(cancel_futures=True)
    return answers
