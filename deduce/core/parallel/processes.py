"""Running one task over many inputs: in order, in bounded memory, and on other cores when it pays."""

from __future__ import annotations

import os
import queue
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import chain
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from deduce.core.arguments import check_integer
from deduce.core.errors import InputError, LimitError

Input = TypeVar("Input")
Output = TypeVar("Output")

# By default, other cores join in once the work has taken this many seconds.
_LONG_RUN = 2.0
# Inputs are sent in chunks of about this many seconds of work.
_CHUNK_SECONDS = 0.1
_MAX_CHUNK = 256
# Windows can wait on only so many processes. Python's own limit is 61, and loky needs one of those.
_MAX_WINDOWS_WORKERS = 60
# So that a slip such as `--jobs 10000` does not fill the machine with processes.
_MAX_WORKERS_A_CORE = 16


class Pending(Protocol):
    def result(self) -> bytes: ...


class Workers(NamedTuple):
    """Processes that each have the task already. `submit` hands a chunk of inputs to one of them."""

    size: int
    submit: Callable[[list[Any]], Pending]


def map_in_order(
    task: Callable[[Input], Output],
    inputs: Iterable[Input],
    jobs: int | None = None,
    *,
    at_once: bool = False,
) -> Iterator[Output]:
    """`map`, on `jobs` processes. By default it starts on one, and takes every core if the run is long.

    The first input is done here, so that forked workers inherit what it prepared; but not with `at_once`,
    which suits a few long tasks.
    """
    size = _pool_size(jobs)
    remaining, worked = iter(inputs), 0.0
    for number, item in enumerate(remaining):
        if size > 1 and (at_once or (number and (jobs or worked > _LONG_RUN))):
            yield from map_on(_processes(task, size), chain([item], remaining))
            return
        began = time.monotonic()
        output = task(item)
        worked += time.monotonic() - began
        yield output


def map_on(place: AbstractContextManager[Workers], inputs: Iterator[Any]) -> Iterator[Any]:
    """`map` on some workers. Chunks grow until each takes a worker about `_CHUNK_SECONDS`."""
    from deduce.core.parallel.chunks import read_report

    with place as workers:
        feed = _Feed(inputs)
        pending: deque[Pending] = deque()
        chunk_size = 1
        while True:
            while len(pending) < 4 * workers.size and (chunk := feed.take(chunk_size, wait=not pending)):
                pending.append(workers.submit(chunk))
            if not pending:
                break
            outputs, seconds, raised, error = read_report(pending.popleft().result())
            for warning in raised:
                warnings.warn(warning, stacklevel=2)
            yield from outputs
            if error:
                raise error
            fitting = int(_CHUNK_SECONDS * len(outputs) / max(seconds, 1e-6))
            chunk_size = max(1, min(fitting, 2 * chunk_size, _MAX_CHUNK))
        if feed.error:
            raise feed.error


class _Feed(Generic[Input]):
    """Reads ahead in a thread, so that results never wait for input that has not been typed yet."""

    def __init__(self, inputs: Iterator[Input]) -> None:
        self._ready: queue.Queue[list[Input]] = queue.Queue(8 * _MAX_CHUNK)
        self._ended = False
        self.error: Exception | None = None
        threading.Thread(target=self._read, args=(inputs,), daemon=True).start()

    def _read(self, inputs: Iterator[Input]) -> None:
        try:
            for item in inputs:
                self._ready.put([item])
        except Exception as error:
            self.error = error
        self._ready.put([])

    def take(self, count: int, wait: bool) -> list[Input]:
        chunk: list[Input] = []
        while len(chunk) < count and not self._ended:
            try:
                taken = self._ready.get(timeout=None if wait and not chunk else 0.002)
            except queue.Empty:
                break
            chunk += taken
            self._ended = not taken
        return chunk


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and check_integer("jobs", jobs, minimum=None) < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _pool_size(jobs: int | None) -> int:
    check_jobs(jobs)
    cores = core_count()
    return min(
        jobs or cores, _MAX_WINDOWS_WORKERS if sys.platform == "win32" else _MAX_WORKERS_A_CORE * cores
    )


# In a worker: its task, or the bytes of it until the first chunk comes.
_worker_task: Any = None


def _start_worker(task: Callable[[Any], Any] | bytes, parent: int, max_digits: int) -> None:
    global _worker_task
    _worker_task = task
    sys.set_int_max_str_digits(max_digits)  # a spawned worker would refuse to print a long count
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C too, and ends the workers
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    """A parent that is killed cannot end its workers, so each watches it."""
    from multiprocessing import parent_process

    if sys.platform == "win32" and (process := parent_process()):
        process.join()
    else:
        while os.getppid() == parent:
            time.sleep(0.2)
    os._exit(1)


def _work(chunk: list[Any]) -> bytes:
    import pickle

    from deduce.core.parallel.chunks import run_chunk

    global _worker_task
    if isinstance(_worker_task, bytes):
        # Opened here, because a failure in `_start_worker` would look like a killed worker.
        try:
            _worker_task = pickle.loads(_worker_task)
        except Exception as error:
            message = f"a worker cannot load the query: {type(error).__name__}: {error}"
            raise InputError(message, hint="stay in one process with jobs=1") from None
    return run_chunk(_worker_task, chunk)


def _may_fork() -> bool:
    """A fork inherits the prepared grammar, but is only safe where no other thread may hold a lock."""
    return sys.platform == "linux" and threading.active_count() == 1


@contextmanager
def _processes(task: Callable[[Any], Any], size: int) -> Iterator[Workers]:
    from concurrent.futures import BrokenExecutor

    try:
        with (_forked if _may_fork() else _spawned)(task, size) as pool:
            yield Workers(size, lambda chunk: pool.submit(_work, chunk))
    except BrokenExecutor:
        raise LimitError("a worker process was killed", hint="if memory ran out, try fewer --jobs") from None


@contextmanager
def _forked(task: Callable[[Any], Any], size: int) -> Iterator[Any]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    others = set(multiprocessing.active_children())
    setup = task, os.getpid(), sys.get_int_max_str_digits()
    pool = ProcessPoolExecutor(size, multiprocessing.get_context("fork"), _start_worker, setup)
    try:
        pool.submit(_work, [])  # forks now, before any thread starts
        yield pool
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _spawned(task: Callable[[Any], Any], size: int) -> Iterator[Any]:
    """Unlike Python's own, loky's workers do not run the user's script again, so it needs no main guard."""
    from loky import ProcessPoolExecutor

    from deduce.core.parallel.chunks import pack

    setup = pack(task, "the query"), os.getpid(), sys.get_int_max_str_digits()
    pool = ProcessPoolExecutor(size, initializer=_start_worker, initargs=setup)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)
