"""Break a running job in seeded ways, then compare its committed output with the inline engine's."""

import os
import random
import signal
import time
from collections import Counter
from contextlib import suppress

from tests.chaos.traffic import Traffic
from tests.cluster.processes import wait_for
from tests.cluster.standalone import FlinkCluster
from tests.cluster.topics import Topics
from tests.cluster.zookeeper import high_availability
from tests.job.launch.harness import (
    CHECKPOINTS,
    RESTART_AT_ONCE,
    assert_same,
    comparable,
    in_time_order,
    inline_output,
    size,
    write_config,
)
from tests.streams import START

FAULTS = (
    *("kill_task_manager", "kill_python_worker", "kill_job_manager", "kill_broker"),
    *("rescale", "add_partitions", "delete_topic"),
)
_SLOTS = 3
_PATIENCE = 300  # seconds


class Faults:
    """One method for each of FAULTS."""

    def __init__(self, broker, cluster, topics, spare, traffic, config, seed):
        self._broker, self._cluster, self._topics, self._spare = broker, cluster, topics, spare
        self._traffic, self._config, self._random = traffic, config, random.Random(seed)
        self._parallelism = 2
        self.job = cluster.submit(config, f"--set=parallelism={self._parallelism}")

    def recover(self):
        """Wait for the answers to what is being sent now."""

        def answered():
            assert not self._traffic.errors, self._traffic.errors[0]
            latest = self._topics.read()["assignments"].get("steady", [{"time": START}])[-1]
            return latest["time"] > now

        now = self._traffic.time
        self._cluster.wait_for(self.job, answered, "the job to recover", _PATIENCE)

    def kill_task_manager(self):
        self._cluster.kill_task_manager()
        self._cluster.add_task_manager()

    def kill_python_worker(self):
        workers = wait_for(self._cluster.python_workers, "a Python worker", _PATIENCE)
        with suppress(ProcessLookupError):
            os.kill(sorted(workers)[int(self._random.random() * len(workers))], signal.SIGKILL)

    def kill_job_manager(self):
        self._cluster.replace_job_manager()
        wait_for(lambda: self.job in str(self._cluster.rest("/jobs")), "the job to be recovered")

    def kill_broker(self):
        self._broker.kill()
        time.sleep(self._random.choice([0, 0, 5, 15]))
        self._broker.start()

    def rescale(self):
        self.recover()  # only a running job can be stopped
        savepoint = self._cluster.stop(self.job)
        self._parallelism = self._random.choice([n for n in range(1, _SLOTS + 1) if n != self._parallelism])
        backend = self._random.choice(["hashmap", "rocksdb"])
        changes = [f"--set=parallelism={self._parallelism}", f"--set=flink.state.backend.type={backend}"]
        self.job = self._cluster.submit(self._config, "--from-savepoint", savepoint, *changes)

    def add_partitions(self):
        topic = self._topics.input
        count = self._traffic.partitions[topic] + self._random.randint(1, 2)
        self._broker.grow_topic(topic, count)
        self._traffic.write_to(topic, count)

    def delete_topic(self):
        """Once the group's lag shows that all of it is checkpointed. It is then made again, in any size."""
        self._traffic.write_to(self._spare, 0)
        wait_for(lambda: not self._broker.lag(self._topics.group, self._spare), "the lag to end", _PATIENCE)
        self._broker.delete_topic(self._spare)
        if self._random.random() < 0.5:
            self.recover()
        count = self._random.randint(1, 3)
        self._broker.create_topics(self._spare, partitions=count)
        self._traffic.write_to(self._spare, count)


def draw_faults(seed):
    """Without end, in shuffled rounds of all the kinds."""
    shuffle = random.Random(seed)
    while True:
        yield from shuffle.sample(FAULTS, len(FAULTS))


def soak(broker, folder, seed, faults, say=print):
    """Return how many faults there were of each kind, and how many records of each stream were compared."""
    topics, spare = Topics(broker, f"chaos{seed}", partitions=2), f"chaos{seed}-spare"
    broker.create_topics(spare, partitions=2)
    live = {"out_of_orderness": "4s", "run_on_after": "never"}
    settings = topics.settings(topics=[topics.input, spare]) | {"flink": CHECKPOINTS | RESTART_AT_ONCE}
    config = write_config(folder / "job.yaml", **settings, live=live)
    pace, counts = random.Random(seed), Counter()
    with (
        high_availability(folder / "zookeeper") as options,
        FlinkCluster(folder / "flink", _SLOTS, options | {"heartbeat.timeout": "15s"}) as cluster,
    ):
        with Traffic(broker, {topics.input: 2, spare: 2}, seed) as traffic:
            run = Faults(broker, cluster, topics, spare, traffic, config, seed)
            run.recover()
            for fault in faults:
                say(f"{(traffic.time - START) // 1000:5} s  {fault}")
                getattr(run, fault)()
                counts[fault] += 1
                if pace.random() < 0.7:  # otherwise the next fault strikes during the recovery
                    run.recover()
                time.sleep(pace.uniform(0, 3))
        assert not traffic.errors, traffic.errors[0]
        records = in_time_order(traffic.sent, end=traffic.time + 60_000)
        topics.send(records[len(traffic.sent) :], partition=0)
        expected = inline_output(records, folder / "inline")
        with suppress(TimeoutError):  # the comparison says more
            cluster.wait_for(run.job, lambda: topics.has_as_much_as(expected), "all the output", 120)
        assert_same(comparable(topics.after(3)), expected)
    return counts, size(expected)
