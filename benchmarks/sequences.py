"""Real sequences: CTC beside PyTorch's own, and the alignment of two long strings."""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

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


def ctc(batch: int, frames: int, labels: int, classes: int) -> str:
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
        parts.append(f"{kind}: {seconds[0] / seconds[1]:.2f} of PyTorch's {seconds[1] * 1000:.0f} ms")
    return f"CTC, {batch} x {frames} frames, {labels} labels, {classes} classes; " + "; ".join(parts)


def edit_distance(length: int) -> str:
    first, second = np.random.default_rng(0).integers(4, size=(2, length))
    layer, began = deduce.compile(deduce.Rules.from_text(STRINGS), semiring="tropical"), time.process_time()
    distance = layer(first=first, second=second, similar=1 - np.eye(4), gap=1.0, length=length).value()
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    seconds = time.process_time() - began
    return f"{length:,} x {length:,} letters: distance {distance:.0f}, {seconds:.1f} s, {megabytes} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--letters", type=int, default=20_000, help="the length of each string")
    # A process of its own, so that its peak of memory is the alignment's.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        print(pool.submit(edit_distance, parser.parse_args().letters).result())
    print(ctc(16, 150, 60, 1000))
    print(ctc(16, 500, 100, 1000))


if __name__ == "__main__":
    main()
