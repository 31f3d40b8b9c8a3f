"""Run one compiled function on every core. XLA releases the interpreter lock while it works."""

import functools
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from hakejax.runtime import progress
from hakejax.runtime.flags import cores

Item = TypeVar("Item")
Answer = TypeVar("Answer")


_libraries = functools.cache(ThreadpoolController)


def without_blas_threads() -> Any:
    """A context. Our matrices are small, and after each one BLAS's idle threads spin on the cores that we need."""
    return _libraries().limit(limits=1, user_api="blas")


def on_all_cores(work: Callable[[Item], Answer], items: Iterable[Item], label: str) -> list[Answer]:
    pending, answers = list(items), list[Answer]()
    pool = ThreadPoolExecutor(cores())
    try:
        with progress.task(label, len(pending)) as advance, without_blas_threads():
            for answer in pool.map(work, pending):
                answers.append(answer)
                advance(1)
    finally:
        pool.shutdown(cancel_futures=True)
    return answers


def side_by_side(work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
    """For brief work, with no progress bar. Off the main thread the cores are taken to be busy already."""
    if len(items) == 1 or threading.current_thread() is not threading.main_thread():
        return [work(item) for item in items]
    with ThreadPoolExecutor(cores()) as pool:
        return list(pool.map(work, items))
