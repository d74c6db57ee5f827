"""Workers are killed, frozen, paused, added and restarted at random, and no byte of any result changes.

`DQTREE_CHAOS_ROUNDS=100 pytest -s tests/scheduler/test_chaos.py` plays more rounds, and counts the faults.
"""

import collections
import functools
import itertools
import os
import random
import signal
import threading
import time

import pytest
from clusters import Cluster, free_port
from command import wait_until
from trees import noisy_gene_text

import dqtree
from dqtree.methods.catalogue import METHODS
from dqtree.scheduler.steps import Step

ROUNDS = int(os.environ.get("DQTREE_CHAOS_ROUNDS", len(METHODS) + 2))
TIMEOUT = 10  # a worker that is silent for half of it counts as lost


class Saboteur:
    """Keeps about three workers, and does them harm. One is always spared."""

    def __init__(self, cluster):
        self.cluster, self.done = cluster, collections.Counter()
        self.processes, self.ports, self.names = {}, {}, (f"w{n}" for n in itertools.count())
        self.lock = threading.Lock()
        for _ in range(3):
            self.add()
        wait_until(lambda: len(cluster.workers()) == 3)

    def strike(self, rng):
        time.sleep(rng.random() / 50)  # into the step
        with self.lock:
            running = [name for name in self.cluster.workers() if name in self.processes]
            faults = [self.kill, self.restart, self.freeze, self.pause] if len(running) > 1 else []
            faults += [self.add] * (4 - len(self.processes))
            fault = rng.choice([*faults, self.rebalance])
            fault(rng.choice(sorted(running)), rng)
            self.done[fault.__name__] += 1

    def add(self, *_, port=None):
        name = next(self.names)
        self.ports[name] = port or free_port()
        self.processes[name] = self.cluster.start_worker(
            name, arguments=["--worker-port", str(self.ports[name])]
        )

    def kill(self, name, _):
        (process := self.processes.pop(name)).kill()
        process.wait()

    def restart(self, name, rng):
        self.kill(name, rng)
        self.add(port=self.ports[name])  # the same address, but none of the run's data

    def freeze(self, name, rng):
        self.processes[name].send_signal(signal.SIGSTOP)
        time.sleep(rng.choices([0.3, 0.7 * TIMEOUT], [7, 1])[0])
        self.processes[name].send_signal(signal.SIGCONT)

    def pause(self, name, rng):
        self.cluster.set_paused(name, True)
        time.sleep(rng.choices([0.3, 2.5], [3, 1])[0])
        self.cluster.set_paused(name, False)

    def rebalance(self, *_):
        self.cluster.move_all_results()


def inferred(genes, folder, **options):
    result = dqtree.infer(genes, annotate="full", **options)
    return result.newick, result.score


def imported(genes, folder, **engine):
    dqtree.import_genes(genes, folder / "store", **engine)
    dqtree.info(folder / "store", verify=True)
    return inferred(folder / "store", folder, threads=1)


WORK = {name: functools.partial(inferred, method=name) for name in METHODS}
WORK |= {"import": imported, "bootstrap": functools.partial(inferred, bootstrap=4)}


@pytest.mark.posix
def test_no_fault_changes_a_result(tmp_path, monkeypatch):
    (genes := tmp_path / "genes.nwk").write_text(noisy_gene_text(taxa=20, genes=1500, moves=12, seed=5)[0])
    expected = {name: work(genes, tmp_path, threads=1) for name, work in WORK.items()}
    strikes, run_step = [], Step.run

    def disturbed_step(step, items):
        if next(steps) in fatal_steps:
            strikes.append(threading.Thread(target=saboteur.strike, args=(random.Random(rng.random()),)))
            strikes[-1].start()
        return run_step(step, items)

    monkeypatch.setattr(Step, "run", disturbed_step)
    with Cluster(tmp_path) as cluster:
        saboteur = Saboteur(cluster)
        for number, name in zip(range(ROUNDS), itertools.cycle(WORK)):
            rng, steps = random.Random(number), itertools.count()
            fatal_steps = {rng.randrange(2), rng.randrange(2, 8), rng.randrange(8, 60)}
            (folder := tmp_path / str(number)).mkdir()
            assert WORK[name](genes, folder, client=cluster.client, timeout=TIMEOUT) == expected[name], number
            for strike in strikes:
                strike.join()
    print(f"{ROUNDS} rounds: {dict(saboteur.done)}")
    assert saboteur.done.total() == len(strikes) >= ROUNDS
