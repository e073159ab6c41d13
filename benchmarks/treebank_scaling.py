"""Time and peak memory of `deduce induce` on a treebank, and on ten copies of it.

Copies have the same rules, so any growth in memory would come from the number of trees.

python benchmarks/treebank_scaling.py --train train.mrg
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_MEGABYTE = 1 << (20 if sys.platform == "darwin" else 10)  # in the units of ru_maxrss


def measure(treebanks: list[str], options: list[str], output: Path) -> tuple[float, float]:
    """CPU seconds and peak megabytes of the whole process."""
    command = [sys.executable, "-m", "deduce", "induce", *treebanks, *options, "-o", str(output)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("deduce induce failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / _MEGABYTE


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--train", required=True, help="a file or folder of trees")
    train = parser.parse_args().train
    print("| options | CPU s | ten times the trees | ratio | peak MB | ten times the trees |")
    print("|---|" + "--:|" * 5)
    with tempfile.TemporaryDirectory() as folder:
        for name, options in {"`--plain`": ["--plain"], "defaults": []}.items():
            (seconds, size), (more_seconds, more_size) = (
                measure([train] * copies, options, Path(folder, "grammar.dcg")) for copies in (1, 10)
            )
            times = f"{seconds:.1f} | {more_seconds:.1f} | {more_seconds / seconds:.1f}"
            print(f"| {name} | {times} | {size:.0f} | {more_size:.0f} |", flush=True)


if __name__ == "__main__":
    main()
