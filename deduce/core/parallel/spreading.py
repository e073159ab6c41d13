"""The choice between this machine's cores and a cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from deduce.core.arguments import check_type
from deduce.core.errors import InputError
from deduce.core.parallel.processes import Input, Output, check_jobs, map_in_order


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    check_jobs(jobs)
    check_type("scheduler", scheduler, str, "the address of a Dask scheduler", optional=True)
    if (
        scheduler is not None and not scheduler.strip()
    ):  # Dask could take that as a request to start a cluster
        raise InputError("the scheduler's address is empty", hint="give the one that `dask scheduler` prints")
    if jobs is not None and scheduler is not None:
        raise InputError("give either --jobs or --scheduler, not both")


def spread(
    task: Callable[[Input], Output], inputs: Iterable[Input], jobs: int | None, scheduler: str | None
) -> Iterator[Output]:
    """`map`, on the cluster at the address `scheduler`, or else on `jobs` processes here."""
    check_workers(jobs, scheduler)
    return map_in_order(task, inputs, jobs) if scheduler is None else _on_cluster(task, inputs, scheduler)


def _on_cluster(task: Callable[[Input], Output], inputs: Iterable[Input], address: str) -> Iterator[Output]:
    from deduce.core.parallel.cluster import Cluster

    with Cluster[Input, Output](address, task) as cluster:
        yield from cluster.map(inputs)
