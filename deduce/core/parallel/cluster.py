"""Running one task over many inputs on a Dask cluster."""

from __future__ import annotations

import logging
import pickle
import sys
import threading
import uuid
import zlib
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import TracebackType
from typing import Any, Generic

from deduce.core.errors import DeduceError, InputError, LimitError
from deduce.core.parallel.chunks import pack, run_chunk
from deduce.core.parallel.processes import Input, Output, Workers, map_on

_CONNECT_SECONDS = 10
# How long to wait for a worker, at the start or after the last one is lost.
_WORKER_SECONDS = 60
# A worker keeps this many tasks ready, for runs that share the cluster.
_KEPT_TASKS = 2
_SAME_VERSIONS = (
    "install the same versions of Python, Dask and deduce here, on the scheduler and on each worker"
)


class Cluster(Generic[Input, Output]):
    """A connection to a scheduler, with a task that each worker receives and prepares once.

    The task is itself a result in Dask's graph, so a worker that joins late, or replaces one that died,
    gets it too.
    """

    def __init__(self, address: str, task: Callable[..., Output]) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs Dask", hint="install deduce with its extra, [cluster]"
            ) from None
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            hint = "start one with `dask scheduler`, and give the address that it prints"
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}", hint=hint) from None
        except Exception as error:
            message = f"cannot talk to the Dask scheduler at {address}: {type(error).__name__}: {error}"
            raise InputError(message, hint=_SAME_VERSIONS) from None
        logging.getLogger("distributed.client").addFilter(_drop)
        try:
            self._task = self._sent(task)
        except DeduceError:
            self.__exit__(None, None, None)
            raise

    def _sent(self, value: Any) -> Any:
        return self._submit(_Parcel, uuid.uuid4().hex, zlib.compress(pack(value, "the query"), 1))

    def _submit(self, *call: Any) -> Any:
        with self._translating_errors():
            return self._client.submit(*call, pure=False)

    def map(self, inputs: Iterable[Input], *shared: Any) -> Iterator[Output]:
        """`task(*shared, input)` for each input, in order. `shared` also goes to each worker once."""
        return map_on(self._workers(self._sent(shared)), iter(inputs))

    @contextmanager
    def _workers(self, shared: Any) -> Iterator[Workers]:
        def submit(chunk: list[Any]) -> _Pending:
            # As bytes, so that Dask takes nothing in the inputs for a task or a key.
            inputs, max_digits = pack(chunk, "a sentence"), sys.get_int_max_str_digits()
            return _Pending(self._submit(_work, self._task, shared, inputs, max_digits), self)

        with self._translating_errors():
            size = self._wait_for_workers()
        yield Workers(max(size, 2), submit)

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        """A task's own errors come back in its report, so whatever Dask raises is about the cluster."""
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        try:
            yield
        except DeduceError:
            raise
        except KilledWorker:
            hint = self._mismatch() or "if memory ran out, lower --max-memory or give the workers more"
            raise LimitError("one worker after another died on the same sentences", hint=hint) from None
        except (CancelledError, OSError) as error:
            raise LimitError(f"lost the Dask scheduler at {self._address}", hint=self._mismatch()) from error
        except Exception as error:
            first_line = str(error).strip().partition("\n")[0]
            message = (
                f"the cluster at {self._address} cannot run deduce: {type(error).__name__}: {first_line}"
            )
            raise InputError(message, hint=self._mismatch() or _SAME_VERSIONS) from error

    def _mismatch(self) -> str | None:
        """A hint that names a package whose version here is not the cluster's, if there is one."""
        with suppress(Exception):
            ask = partial(self._client._get_versions, packages=["deduce-parser"])
            found = self._client.sync(ask, callback_timeout=_CONNECT_SECONDS / 5)
            here = found["client"]["packages"]
            for name, machine in {"the scheduler": found["scheduler"], **found["workers"]}.items():
                for package in ("deduce-parser", "distributed", "dask", "python"):
                    if (theirs := machine["packages"].get(package)) != here.get(package):
                        difference = (
                            f"{package} is {here.get(package)} here and {theirs or 'missing'} on {name}"
                        )
                        return f"{difference}; {_SAME_VERSIONS}"
        return None

    def _wait_for_workers(self) -> int:
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            message = f"the scheduler at {self._address} has had no worker for {_WORKER_SECONDS} s"
            raise LimitError(message, hint=f"start one with `dask worker {self._address}`") from None
        return len(self._client.nthreads())

    def __enter__(self) -> Cluster[Input, Output]:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        with suppress(OSError):
            self._client.close(timeout=2)
        logging.getLogger("distributed.client").removeFilter(_drop)


def _drop(record: logging.LogRecord) -> bool:
    """Dask's client logs a traceback for each fault that also reaches the user as an error."""
    return False


class _Pending:
    def __init__(self, future: Any, cluster: Cluster[Any, Any]) -> None:
        self._future, self._cluster = future, cluster

    def result(self) -> bytes:
        with self._cluster._translating_errors():
            while True:
                try:
                    return bytes(self._future.result(timeout=1))
                except TimeoutError:
                    self._cluster._wait_for_workers()


class _Parcel:
    """Bytes that a worker opens only once, however Dask moves and stores them."""

    def __init__(self, key: str, content: bytes) -> None:
        self.key, self.content = key, content

    def __sizeof__(self) -> int:
        return len(self.content)

    def opened(self, kept: OrderedDict[str, Any]) -> Any:
        if self.key not in kept:
            kept[self.key] = pickle.loads(zlib.decompress(self.content))
            if len(kept) > _KEPT_TASKS:
                kept.popitem(last=False)
        kept.move_to_end(self.key)
        return kept[self.key]


_tasks: OrderedDict[str, Any] = OrderedDict()
_shared: OrderedDict[str, Any] = OrderedDict()
# A parser serves one sentence at a time, so a worker's threads take turns.
_turn = threading.Lock()


def _work(task: _Parcel, shared: _Parcel, chunk: bytes, max_digits: int) -> bytes:
    with _turn:
        sys.set_int_max_str_digits(max_digits)  # so that a long count prints here as it would at home
        return run_chunk(partial(task.opened(_tasks), *shared.opened(_shared)), pickle.loads(chunk))
