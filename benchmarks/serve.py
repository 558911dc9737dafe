"""`edmstream serve` on topics that hold the output of 10,000 tenants, with its page in Chromium."""

import tempfile
import time
from pathlib import Path
from statistics import median

import orjson
import psutil
import yaml

from benchmarks.timing import table
from benchmarks.workload import START, Workload
from tests.browser import chromium
from tests.cluster.broker import Broker
from tests.cluster.processes import wait_for
from tests.cluster.topics import Topics
from tests.job.tenant.harness import Harness
from tests.job.tools.serve.harness import event, served

_TENANTS, _EARLIER_ROUNDS, _LATER_ROUNDS = 10_000, 8, 12
_EVENTS = 30


class _Output:
    """Every tenant gets a copy of one real snapshot, of five clusters in ten dimensions."""

    def __init__(self, broker: Broker) -> None:
        self.topics, self._round, self._seq = Topics(broker, "served"), 0, 100
        harness = Harness().send(each.decode() for each in Workload(1).take(3000))
        harness.finish()
        self.rest = harness.lines["snapshots"][-1].partition(b',"last"')[2]
        self._producer = broker.producer(**{"transactional.id": "served", "message.max.bytes": 10**6})
        self._producer.init_transactions(60)

    def _commit(self, stream: str, lines: dict[str, bytes]) -> None:
        self._producer.begin_transaction()
        for tenant, line in lines.items():
            self._producer.produce(self.topics.outputs[stream], line, tenant)
        self._producer.commit_transaction(120)

    def commit_snapshots(self) -> None:
        self._round += 1
        form = b'{"tenant":"t%d","seq":100,"time":%d,"last"%b'
        self._commit(
            "snapshots",
            {f"t{each}": form % (each, START + self._round, self.rest) for each in range(_TENANTS)},
        )

    def commit_event(self) -> int:
        self._seq += 1
        record = orjson.loads(event("t0", self._seq, [], [self._seq], self._seq))
        record["clusters"][0]["center"] = [0] * 10
        self._commit("events", {"t0": orjson.dumps(record)})
        return self._seq


def _delays(page, output: _Output, where: str) -> str:
    seconds = []
    for step in range(_EVENTS):
        time.sleep(step % 7 / 10)
        text, committed = f"Cluster {output.commit_event()} emerged", time.monotonic()
        page.wait_for_function(
            "([where, text]) => document.querySelector(where).textContent.includes(text)", arg=[where, text]
        )
        seconds.append(time.monotonic() - committed)
    return f"{median(seconds):.2f} s; at worst {max(seconds):.2f} s"


def measure() -> str:
    with (
        tempfile.TemporaryDirectory() as name,
        Broker(Path(name) / "broker") as broker,
        chromium() as browser,
    ):
        output, config = _Output(broker), Path(name) / "job.yaml"
        config.write_text(yaml.safe_dump(output.topics.settings()))
        for _ in range(_EARLIER_ROUNDS):
            output.commit_snapshots()
        page, started = browser.new_page(bypass_csp=True), time.monotonic()
        with served(config) as server:
            server.wait_until_current()
            rows = [["from the command to all tenants known", f"{time.monotonic() - started:.1f} s"]]
            assert len(server.get("tenants")["tenants"]) == _TENANTS
            started = time.monotonic()
            page.goto(server.address)
            page.wait_for_selector("#tenants tbody tr")
            rows.append(["the page shows its list", f"{time.monotonic() - started:.1f} s"])
            page.wait_for_selector("body[aria-busy=false]")
            rows.append(["and four timelines", f"{time.monotonic() - started:.1f} s"])
            rows.append(
                [
                    f"from the commit of an event to the list, median of {_EVENTS}",
                    _delays(page, output, "#tenants"),
                ]
            )
            page.goto(f"{server.address}#tenant=t0")
            rows.append(["to its tenant's page", _delays(page, output, "#events")])
            memory = []
            for step in range(1, _LATER_ROUNDS + 1):
                output.commit_snapshots()
                time_of_round = START + _EARLIER_ROUNDS + step
                wait_for(
                    lambda end=time_of_round: server.get("clusters", tenant="t9999")["time"] >= end, "it"
                )
                memory += [psutil.Process(server.process.pid).memory_info().rss >> 20] * (step % 4 == 0)
        read = f"{4 * _TENANTS * len(output.rest) / 1e9:.1f} GB"
        rows.append([f"the server's memory after each further {read}", f"{', '.join(map(str, memory))} MB"])
    return table([f"{_TENANTS:,} tenants, with snapshots of {len(output.rest) // 1000} kB", "measured"], rows)
