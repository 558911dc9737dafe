"""`edmstream serve` as a process, and a folder that is written as a live job's is."""

import http.client
import itertools
import json
import os
import re
import signal
import subprocess
from contextlib import closing, contextmanager
from urllib.parse import urlencode

from tests.cluster.processes import wait_for
from tests.streams import START, command


def snapshot(tenant, seq, ids, time=0, **more):
    clusters = [{"id": each, "weight": 10.0, "cells": 1, "center": [each, 0]} for each in ids]
    return line({"tenant": tenant, "seq": seq, "time": START + time, "clusters": clusters} | more)


def event(tenant, seq, before, after, time=0):
    kind = "adjust" if before == after else "emerge" if not before else "disappear" if not after else None
    kind = kind or ("merge" if len(before) > len(after) else "split")
    clusters = [{"id": each, "weight": 5.0, "cells": 1, "center": [each, seq]} for each in {*before, *after}]
    fields = {"type": kind, "before": before, "after": after, "clusters": clusters}
    return line({"tenant": tenant, "seq": seq, "time": START + time} | fields)


def line(record):
    return json.dumps(record, separators=(",", ":")).encode()


class Folder:
    def __init__(self, path):
        self.path, self._times = path, itertools.count(START, 1000)
        (path / "snapshots").mkdir(parents=True)

    def commit(self, stream, lines, begun=None, written=None):
        (self.path / stream).mkdir(exist_ok=True)
        unfinished = self.path / stream / ".part.inprogress"
        unfinished.write_bytes(b"".join(each + b"\n" for each in lines))
        if written:
            os.utime(unfinished, (written, written))
        return unfinished.rename(unfinished.with_name(f"part-{begun or next(self._times)}-uuid-0.jsonl"))

    def commit_new(self, harness):
        for stream, lines in harness.lines.items():
            if lines:
                self.commit(stream, lines)
                lines.clear()


class Served:
    def __init__(self, process, address):
        self.process, self.address = process, address
        self.port = int(re.search(r":(\d+)/", address)[1])
        self.token = address.partition("#token=")[2]

    def request(self, path, body=None, **headers):
        """The status, and the answer."""
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            headers = {name.replace("_", "-"): value for name, value in headers.items()}
            connection.request("GET" if body is None else "POST", path, body, headers)
            reply = connection.getresponse()
            is_json = reply.getheader("Content-Type") == "application/json"
            return reply.status, json.load(reply) if is_json else reply.read()

    def get(self, route, **query):
        return self.request(f"/api/{route}?{urlencode(query)}")[1]

    def ids(self, tenant):
        return [each["id"] for each in self.get("clusters", tenant=tenant).get("clusters", ())]

    def wait_until_current(self):
        wait_for(
            lambda: self.request("/api/tenants", Authorization=f"Bearer {self.token}")[1]["problems"] == [],
            "serve",
        )


@contextmanager
def served(*arguments, env=None, port=0):
    process = subprocess.Popen(
        command("serve", f"--port={port}", *arguments),
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | (env or {}),
    )
    try:
        yield Served(process, process.stdout.readline().removeprefix("Open ").strip())
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    finally:
        process.kill()
        process.communicate()


@contextmanager
def opened(browser, address, expected=()):
    """It fails on a request to anywhere else, and on an error in the console but those `expected`."""
    page, faults = browser.new_page(viewport={"width": 1400, "height": 2000}), []
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on(
        "request",
        lambda request: request.url.startswith(address.partition("#")[0]) or faults.append(request.url),
    )
    try:
        page.goto(address)
        yield page
    finally:
        page.close()
    assert [fault for fault in faults if not any(text in fault for text in expected)] == []


def click_peak(page, rank):
    """The cell that stands so high in the decision graph, from 0."""
    read = """dots => dots.map(dot => dot.getBoundingClientRect())
        .map(box => [box.y + box.height / 2, box.x + box.width / 2])"""
    page.locator("#decision").scroll_into_view_if_needed()
    y, x = sorted(page.locator("#decision .point").evaluate_all(read))[rank]
    page.mouse.move(x, y)
    page.wait_for_selector("#decision .hovertext")
    page.mouse.click(x, y)
