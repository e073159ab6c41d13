"""A real Dask cluster, which listens on the loopback address only."""

import os
import signal
import socket
import time
import warnings
from itertools import islice

import pytest

from deduce import InputError, Parser, Result, train
from deduce.core.parallel import cluster
from deduce.core.parallel.cluster import Cluster
from tests.conftest import PROJECT

distributed = pytest.importorskip("distributed")

SENTENCES = [
    " ".join(["fish", "people", "tanks", "with"][(n >> k) % 4] for k in range(n % 7)) or "x"
    for n in range(60)
]


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        local_directory=str(tmp_path_factory.mktemp("dask")),
        env={"PYTHONPATH": str(PROJECT)},
    ) as local:
        yield local.scheduler_address


class Slow:
    """Parses, and says which process did and which copy of the task it used."""

    def __init__(self):
        self.parser = Parser("fish")

    def __setstate__(self, state):
        vars(self).update(state, copy=os.urandom(8))

    def __call__(self, semiring, sentence):
        time.sleep(0.03)
        return self.parser.parse(sentence).value(semiring), os.getpid(), self.copy


def test_nothing_is_lost_when_a_worker_is_killed(address):
    parser, answers = Parser("fish"), []
    with Cluster(address, Slow()) as workers:
        for semiring in ("inside", "counting"):
            running = workers.map(SENTENCES, semiring)
            found = list(islice(running, 10))
            if not answers:
                os.kill(found[0][1], signal.SIGKILL)
            found += running
            assert [value for value, _, _ in found] == [parser.parse(s).value(semiring) for s in SENTENCES]
            answers += found
    processes = {process for _, process, _ in answers}
    assert 1 < len(processes) == len({copy for _, _, copy in answers})


def test_the_command_gives_what_one_process_gives(address, deduce_command):
    arguments = ("parse", "fish", *SENTENCES, "--json", "--marginals", "--sample", 2, "--seed", 1)
    here, there = deduce_command(*arguments, "--jobs", 1), deduce_command(*arguments, "--scheduler", address)
    assert (there.stdout, there.stderr, there.returncode) == (here.stdout, here.stderr, 1)


def test_map(address):
    parser = Parser("fish")
    expected = [parser.parse(sentence).best() for sentence in SENTENCES]
    assert list(parser.map(Result.best, SENTENCES, scheduler=address)) == expected
    assert list(parser.map(Result.best, SENTENCES, jobs=2)) == expected


def test_training_loses_nothing_when_a_worker_is_killed(address):
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2)
        victim = min(client.run(os.getpid).values())
    passes = []

    def kill_in_the_second_pass(blocks, _):
        passes.append(blocks)
        for number, block in enumerate(blocks):
            if (len(passes), number) == (2, 1):
                os.kill(victim, signal.SIGKILL)
            yield block

    corpus, options = SENTENCES * 3, {"iterations": 3, "tolerance": 0}
    there = train("fish", corpus, scheduler=address, progress=kill_in_the_second_pass, **options)
    here = train("fish", corpus, jobs=1, **options)
    assert len(passes) == 3
    assert (there.log_likelihoods, there.unparsed) == (here.log_likelihoods, here.unparsed)
    assert there.grammar.to_text() == here.grammar.to_text()


def test_no_scheduler(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved, pytest.raises(InputError, match="cannot reach"):
        reserved.bind(("127.0.0.1", 0))
        Cluster(f"tcp://127.0.0.1:{reserved.getsockname()[1]}", len)


def test_a_cluster_of_other_versions_is_explained(address, monkeypatch):
    """Such a cluster fails in whatever way its version of Dask does."""

    def fail(*_, **__):
        raise TypeError("Scheduler.update_graph() got an unexpected keyword argument")

    monkeypatch.setattr(distributed.Future, "result", fail)
    real = distributed.versions.get_package_info
    monkeypatch.setattr(
        distributed.versions, "get_package_info", lambda names: real(names) | {"distributed": "2001.1.0"}
    )
    with warnings.catch_warnings(), pytest.raises(InputError, match=r"distributed is 2001\.1\.0 here and 20"):
        warnings.simplefilter("ignore")  # Dask's own table of versions
        list(Parser("fish").map(Result.value, ["fish"], scheduler=address))
