"""Cases run in a process of their own, so that a hang or a crash is one more fault with a seed."""

import faulthandler
import gc
import multiprocessing
import signal
import tempfile
from contextlib import suppress
from pathlib import Path

from tests.soak.harness import Fault, Verdict, judge


class Worker:
    """A context manager. Its process is started when it is needed, and again after it has died."""

    def __init__(self, llvm, patience=60):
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
            is_hang = status == -signal.SIGPROF or any(line.startswith("Timeout") for line in lines)
            calls = [line for line in lines if "interpreter.py" not in line][:12]
            detail = "\n".join([f"exit status {status}", *calls])
            return Verdict([Fault(None, "hang" if is_hang else "crash", detail)])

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
    # Cached plans and kernels are many small objects, and looking through them takes a tenth of the time.
    gc.set_threshold(200_000, 20, 20)
    with open(last_words, "w") as file, suppress(EOFError):
        faulthandler.enable(file)
        faulthandler.register(signal.SIGPROF, file, chain=True)
        while True:
            request = pipe.recv()
            # Both watchdogs also end a loop in native code. The first counts the processor's time, so that a
            # busy machine makes no hang. The second is for a deadlock.
            signal.setitimer(signal.ITIMER_PROF, patience)
            faulthandler.dump_traceback_later(20 * patience, exit=True, file=file)
            verdict = judge(*request)
            signal.setitimer(signal.ITIMER_PROF, 0)
            faulthandler.cancel_dump_traceback_later()
            pipe.send(verdict)
