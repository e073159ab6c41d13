"""Real sequences: CTC beside PyTorch's own, and the alignment of two long strings."""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from page import publish, table

import deduce

STRINGS = """
:- dynamic similar/2, gap/0.
:- lookup(first/2).
:- lookup(second/2).
aligned(0, 0).
aligned(I + 1, J + 1) :- aligned(I, J), first(I, X), second(J, Y), similar(X, Y).
aligned(I + 1, J) :- aligned(I, J), first(I, _), gap.
aligned(I, J + 1) :- aligned(I, J), second(J, _), gap.
goal :- length(N), aligned(N, N).
"""


def ctc(batch: int, frames: int, labels: int, classes: int) -> list[str]:
    """Value and gradient, on one core. Each time is the least of seven runs, taken in turn."""
    import torch

    torch.set_num_threads(1)
    torch.manual_seed(0)
    layer, target = deduce.compile("ctc", jobs=1), torch.randint(1, classes, (batch, labels))
    parts = []
    for kind in (torch.float64, torch.float32):
        score = torch.randn(batch, frames, classes, dtype=kind).log_softmax(2)
        # Each side gets the order of axes that it asks for.
        ours, theirs = score.clone().requires_grad_(), score.transpose(0, 1).contiguous().requires_grad_()
        sizes, seconds, losses = ([frames] * batch, [labels] * batch), [np.inf, np.inf], [0.0, 0.0]
        for side in (0, 1) * 7:
            began = time.process_time()
            if side == 0:
                loss = -layer(score=ours, label=target, length=frames).value().sum()
            else:
                loss = torch.nn.functional.ctc_loss(theirs, target, *sizes, reduction="sum")
            torch.autograd.grad(loss, (ours, theirs)[side])
            seconds[side], losses[side] = min(seconds[side], time.process_time() - began), loss.item()
        assert np.isclose(*losses, rtol=1e-4)
        parts.append(f"{seconds[0] / seconds[1]:.2f} in {kind.itemsize * 8} bits")
    job = f"`ctc` with its gradient: {batch} × {frames} frames, {labels} labels, {classes:,} classes"
    return [job, "of the time of PyTorch's `ctc_loss`: " + ", ".join(parts)]


def edit_distance(length: int) -> list[str]:
    first, second = np.random.default_rng(0).integers(4, size=(2, length))
    layer, began = deduce.compile(deduce.Rules.from_text(STRINGS), semiring="tropical"), time.process_time()
    distance = layer(first=first, second=second, similar=1 - np.eye(4), gap=1.0, length=length).value()
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    seconds = time.process_time() - began
    assert 0 < distance < length
    return [f"The edit distance of two strings of {length:,} letters", f"{seconds:.1f} s and {megabytes} MB"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--letters", type=int, default=20_000, help="the length of each string")
    parser.add_argument("--write", action="store_true", help="put the table into docs/performance.md")
    options = parser.parse_args()
    # A process of its own, so that its peak of memory is the alignment's.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        rows = [pool.submit(edit_distance, options.letters).result()]
    rows += [ctc(16, 150, 60, 1000), ctc(16, 500, 100, 1000)]
    publish("sequences", table(["job", "takes"], rows), options.write)


if __name__ == "__main__":
    main()
