"""Cases run in a process of their own, so that a hang or a crash is one more fault with a seed."""

import faulthandler
import multiprocessing
import tempfile
from contextlib import suppress
from pathlib import Path

from tests.soak.harness import Fault, Verdict, judge


class Worker:
    """A context manager. Its process is started when it is needed, and again after it has died."""

    def __init__(self, llvm, patience=120):
        self._llvm, self._patience, self._process = llvm, patience, None

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory()
        self._last_words = Path(self._folder.name) / "traceback"
        return self

    def __exit__(self, *_):
        self._stop()
        self._folder.cleanup()

    def judge(self, case, routes=None):
        if self._process is None:
            self._start()
        self._pipe.send((case, self._llvm, routes))
        try:
            return self._pipe.recv()
        except (EOFError, ConnectionError):
            self._process.join()
            status, lines = self._process.exitcode, self._last_words.read_text().splitlines()
            self._stop()
            kind = "hang" if lines and lines[0].startswith("Timeout") else "crash"
            return Verdict([Fault(None, kind, "\n".join([f"exit status {status}", *lines[:12]]))])

    def _start(self):
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(
            target=_serve, args=(far_end, self._last_words, self._patience), daemon=True
        )
        self._process.start()
        far_end.close()

    def _stop(self):
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._pipe.close()
            self._process = None


def _serve(pipe, last_words, patience):
    with open(last_words, "w") as file, suppress(EOFError):
        faulthandler.enable(file)
        while True:
            request = pipe.recv()
            # This watchdog is a thread in C, so it also ends a loop in native code.
            faulthandler.dump_traceback_later(patience, exit=True, file=file)
            verdict = judge(*request)
            faulthandler.cancel_dump_traceback_later()
            pipe.send(verdict)
