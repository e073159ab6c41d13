"""Run random rule files on every route, and compare the answers with CPython's: `python -m tests.soak`."""

import argparse
import secrets
import sys
import textwrap
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from tests.soak.cases import draw_case
from tests.soak.routes import routes_in_turn
from tests.soak.shrinking import shrink
from tests.soak.workers import Worker


def read_options():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("--programs", type=int, default=1000, metavar="N", help="how many cases to run")
    parser.add_argument("--seed", type=int, help="the first seed; by default a fresh one")
    parser.add_argument("--llvm", action="store_true", help="compile the kernels, and do not interpret them")
    parser.add_argument("--routes", type=int, default=2, metavar="N", help="on how many to run each case")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes")
    parser.add_argument("--show", type=int, metavar="SEED", help="print one case, and run it")
    parser.add_argument("--shrink", type=int, default=80, metavar="TRIES", help="tries for each failing case")
    parser.add_argument("--patience", type=float, default=60, metavar="SECONDS", help="when a case is a hang")
    return parser.parse_args()


class Soak:
    def __init__(self, options, seeds):
        self._options, self._seeds, self._lock = options, iter(seeds), threading.Lock()
        self.count, self.notes, self.failures = 0, Counter(), {}

    def work(self):
        with Worker(self._options.llvm, self._options.patience) as worker:
            for seed in self._seeds:
                case = draw_case(seed)
                verdict = worker.judge(case, routes_in_turn(case, self._options.routes))
                with self._lock:
                    self.count += 1
                    self.notes.update(verdict.notes)
                if verdict.faults:
                    self.failures[seed] = verdict.faults[0].kind
                    self._report(case, verdict.faults, worker)

    def stop(self):
        for _ in self._seeds:
            pass

    def _report(self, case, faults, worker):
        heading = "; ".join(f"{fault.kind} on {fault.route or 'some route'}" for fault in faults)
        # Each try at a hang would take all our patience.
        tries = 0 if faults[0].kind == "hang" else self._options.shrink
        small, fault = shrink(case, faults[0], worker, tries)
        body = textwrap.indent(f"{small}\n{fault.detail}", "    ")
        with self._lock:
            print(f"\nseed {case.seed} FAILS: {heading}\n{body}", flush=True)


def main():
    options = read_options()
    if options.show is None:
        first = secrets.randbelow(10**9) if options.seed is None else options.seed
        seeds = range(first, first + options.programs)
        print(f"first seed {first}, through {'LLVM' if options.llvm else 'the interpreter'}", flush=True)
    else:
        seeds = [options.show]
        print(draw_case(options.show), flush=True)
    soak, began = Soak(options, seeds), time.monotonic()
    with ThreadPoolExecutor(options.jobs) as pool:
        try:
            for job in [pool.submit(soak.work) for _ in range(options.jobs)]:
                job.result()
        finally:
            soak.stop()
    print(f"\n{soak.count} programs in {time.monotonic() - began:.0f} s. The route asked for: what ran")
    for note, count in sorted(soak.notes.items(), key=lambda pair: (":" in pair[0], pair[0])):
        print(f"{count:8}  {note}")
    for kind in sorted(set(soak.failures.values())):
        print(f"{kind}: seeds", *sorted(seed for seed, own in soak.failures.items() if own == kind))
    print(f"{len(soak.failures)} failed")
    return 1 if soak.failures else 0


if __name__ == "__main__":
    sys.exit(main())
