"""The live page in Chromium, on the tenant logic's output. tests/cluster has a job on Kafka."""

import json
import threading
import time
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from playwright.sync_api import expect

from edm_job.outputs.folder import HEARTBEAT
from edm_job.records.control import read_control
from tests.cluster.processes import free_port, wait_for
from tests.job.tenant.harness import Harness
from tests.job.tenant.test_steering import PAIRS
from tests.job.tools.report.folders import MARKUP
from tests.job.tools.serve.harness import Folder, click_peak, event, line, opened, served, snapshot
from tests.streams import START, blobs

pytestmark = pytest.mark.browser

expect.set_options(timeout=30_000)


def test_a_tenant_is_followed_and_steered(browser, tmp_path):
    folder, harness = Folder(tmp_path / "out"), Harness("half_life=4s")
    (control := tmp_path / "control").mkdir()

    def go_on(second):
        harness.advance(START + 1000 * second)
        folder.commit_new(harness)

    def deliver():
        (path,) = wait_for(lambda: list(control.glob("[!.]*")), "a control record", 30)
        harness.control(path.read_bytes(), tenant=MARKUP)
        path.unlink()

    harness.send(blobs(MARKUP, 6000, PAIRS) + blobs("other", 6000))
    go_on(12)
    with served(folder.path, "--control", control) as server, opened(browser, server.address) as page:
        expect(page.locator("#tenants tbody tr")).to_have_count(2)
        assert "token" not in page.url
        page.fill("#search", "<")
        expect(page.locator("#tenants tbody tr")).to_contain_text([MARKUP])
        expect(page.locator("#tenants tbody")).to_contain_text("Cluster 4 emerged")
        page.locator("#tenants tbody a").click()
        expect(page.locator("#tenant-title")).to_have_text(MARKUP)
        page.wait_for_selector("body[aria-busy=false]")

        ranges = "[byId('map').layout.xaxis.range, byId('map').layout.yaxis.range]"
        whole, box = page.evaluate(ranges), page.locator("#map").bounding_box()
        page.mouse.move(box["x"] + 100, box["y"] + 100)
        page.mouse.down()
        page.mouse.move(box["x"] + 300, box["y"] + 250, steps=3)
        page.mouse.up()
        zoomed = wait_for(lambda: page.evaluate("byId('map').zoom"), "the zoom", 10)
        click_peak(page, 1)
        held = page.locator("#now").inner_text()
        go_on(16)
        expect(page.locator("#tenant-span")).to_contain_text("to 2023-11-14 22:13:36.000 UTC")
        expect(page.locator("#now")).to_have_text(held)
        assert page.evaluate(ranges)[0] == pytest.approx(zoomed[0]) != whole[0]
        page.get_by_role("button", name="Keep 2 peaks").click()
        deliver()
        go_on(22)
        expect(page.locator("#steering")).to_contain_text(
            "Took effect at 2023-11-14 22:13:36.001 UTC: peaks 2"
        )
        expect(page.locator("#events")).to_contain_text("merged into")
        expect(page.locator("#clusters tbody tr")).to_have_count(2)

        steps = [
            (
                "Coarser",
                "Took effect at 2023-11-14 22:13:42.001 UTC: a step coarser, peaks 1. Clusters now: 1.",
            ),
            ("Coarser", "Not changed (a step coarser): there is no coarser level"),
            ("Finer", "a step finer, peaks 2. Clusters now: 2."),
            ("Job's settings", "Took effect at 2023-11-14 22:13:45.001 UTC: the job's own peaks."),
        ]
        for second, (button, outcome) in enumerate(steps):
            page.get_by_role("button", name=button).click()
            deliver()
            go_on(23 + second)
            expect(page.locator("#steering .notice")).to_contain_text(outcome)
        page.get_by_label("Number of clusters").fill("3")
        page.keyboard.press("Enter")
        deliver()
        go_on(27)
        expect(page.locator("#steering .notice")).to_contain_text("peaks 3. Clusters now: 3.")
        page.get_by_label("Granularity").fill("0.5")
        page.keyboard.press("Enter")
        deliver()
        go_on(28)
        expect(page.locator("#steering")).to_contain_text("Set by control records: granularity 0.5.")
        page.once("dialog", lambda dialog: dialog.accept())
        page.get_by_role("button", name="Reset").click()
        deliver()
        go_on(29)
        expect(page.locator("#clusters")).to_contain_text("No clusters")
        assert page.locator("main img, nav img").count() == 0


def test_the_page_outlasts_its_server_and_waits_for_a_tenant(browser, tmp_path):
    folder, port = Folder(tmp_path / "out"), free_port()
    folder.commit("snapshots", [snapshot(f"t{number}", 1, [1]) for number in range(3000)])
    with opened(browser, "about:blank", expected=["ERR_", f"127.0.0.1:{port}"]) as page:
        with served(folder.path, port=port) as server:
            page.goto(f"{server.address}#tenant=new")
            expect(page.locator("#overview-title")).to_have_text("3,000 tenants")
        expect(page.locator("#status")).to_contain_text("does not answer")
        folder.commit("events", [event("new", 1, [], [1])])
        with served(folder.path, port=port):
            expect(page.locator("#events")).to_contain_text("emerged")
            expect(page.locator("#status")).not_to_contain_text("does not answer")


def test_another_sites_page_gets_nothing(browser, tmp_path):
    folder = Folder(tmp_path / "out")
    folder.commit("snapshots", [snapshot("a", 1, [1])])
    (control := tmp_path / "control").mkdir()
    other = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=control))
    threading.Thread(target=other.serve_forever, daemon=True).start()
    attempts = """async ([base, token]) => {
      const post = { method: "POST", body: '{"tenant": "a", "reset": true}' };
      const tries = [
        fetch(`${base}api/tenants`), fetch(`${base}api/tenants`, { mode: "no-cors" }),
        fetch(`${base}api/control`, { ...post, mode: "no-cors" }),
        fetch(`${base}api/control`, { ...post, headers: { Authorization: `Bearer ${token}` } }),
      ];
      const frame = Object.assign(document.createElement("iframe"), { src: base });
      await new Promise((resolve) => document.body.append(Object.assign(frame, { onload: resolve })));
      return (await Promise.allSettled(tries)).map(({ status }) => status);
    }"""
    with other, served(folder.path, "--control", control) as server, browser.new_page() as page:
        page.goto(f"http://127.0.0.1:{other.server_port}/")
        assert page.evaluate(attempts, [server.address.partition("#")[0], server.token]) == ["rejected"] * 4
        assert page.frames[1].locator("#search").count() == 0
        other.shutdown()
    assert not list(control.iterdir())


def test_a_private_page_asks_for_the_token(browser, tmp_path):
    Folder(tmp_path).commit("snapshots", [snapshot("a", 1, [1])])
    env = {"EDMSTREAM_TOKEN": "a+b&c" * 4}
    with served(tmp_path, "--private", env=env) as server, opened(browser, server.address, ["401"]) as page:
        page.fill("#token", "é")
        page.keyboard.press("Enter")
        expect(page.locator("#token-fault")).to_have_text("That is not this server's token.")
        page.fill("#token", env["EDMSTREAM_TOKEN"])
        page.keyboard.press("Enter")
        expect(page.locator("#overview-title")).to_have_text("1 tenant")
        expect(page.locator("#login")).to_be_hidden()


def test_a_change_is_sent_once_and_outlasts_a_reload_a_new_tab_and_a_restart(browser, tmp_path):
    folder, port = Folder(tmp_path / "out"), free_port()
    folder.commit("snapshots", [snapshot("a", 1, [1], points=5)])
    (control := tmp_path / "control").mkdir()

    def sent():
        return [read_control(path.read_bytes()) for path in sorted(control.glob("[!.]*"))]

    with browser.new_context() as context:
        page, tab = context.new_page(), context.new_page()
        with served(folder.path, "--control", control, port=port) as server:
            page.goto(f"{server.address}&tenant=a")
            page.get_by_role("button", name="Finer").dblclick()
            expect(page.locator("#steering")).to_contain_text("Sent: a step finer")
            page.reload()
            expect(page.locator("#steering")).to_contain_text("Sent: a step finer")
            expect(page.get_by_role("button", name="Coarser")).to_be_disabled()
            tab.goto(page.url)
            tab.get_by_label("Number of clusters").fill("2")
            tab.get_by_role("button", name="Keep clusters").dblclick()
            expect(tab.locator("#steering")).to_contain_text("Sent: peaks 2")
        assert [(each.step, each.set) for each in sent()] == [("finer", {}), (None, {"peaks": 2})]

        with served(folder.path, "--control", control, port=port) as server:
            tab.get_by_role("button", name="Coarser").click()
            expect(tab.locator("#token")).to_be_in_viewport()
            expect(tab.locator("#token-fault")).to_contain_text("no longer works")
            tab.get_by_role("button", name="Cancel").click()
            expect(tab.locator("#steering")).to_contain_text("Not sent (a step coarser)")
            tab.get_by_role("button", name="Coarser").click()
            tab.fill("#token", "wrong")
            tab.keyboard.press("Enter")
            expect(tab.locator("#token-fault")).to_have_text("That is not this server's token.")
            tab.fill("#token", server.address)
            tab.keyboard.press("Enter")
            expect(tab.locator("#steering")).to_contain_text("Sent: a step coarser")
    assert [each.step for each in sent()[2:]] == ["coarser"]


def test_the_page_tells_a_live_job_from_one_that_is_quiet_stopped_or_behind(browser, tmp_path):
    folder, now = Folder(tmp_path / "out"), time.time_ns() // 10**6
    heartbeat = folder.path / HEARTBEAT

    def write(tenant, age, written):
        lines = [snapshot(tenant, 1, [1], now - age - START, points=5)]
        folder.commit("snapshots", lines, written=(now - written) / 1000)

    def says(state, text):
        expect(page.locator("#liveness b")).to_have_text(state)
        expect(page.locator("#status")).to_contain_text(text)

    write("a", age=7_200_000, written=7_200_000)
    heartbeat.write_text(f"edmstream {now - 5_400_000} 600000;")
    with served(folder.path) as server, opened(browser, f"{server.address}#tenant=a") as page:
        says("Stopped", "no checkpoint for 90 min")
        expect(page.locator("#liveness")).to_contain_text("newest output: 2 h old")
        page.set_viewport_size({"width": 1400, "height": 600})
        page.locator("#decision").scroll_into_view_if_needed()
        expect(page.locator("#liveness")).to_be_in_viewport()
        box = page.locator("#slider").bounding_box()
        assert page.evaluate("({ x, y }) => document.elementFromPoint(x + 5, y + 5).id", box) == "slider"
        heartbeat.unlink()
        says("No output", "no heartbeat to tell whether the job is running")
        heartbeat.write_text(f"edmstream {now} 600000;")
        says("Quiet", "The job is running, and has written nothing of this tenant for 2 h")
        write("a", age=3_000_000, written=0)
        says("Behind", "is of 50 min ago")
        write("b", age=0, written=0)
        page.get_by_role("link", name="All tenants").click()
        expect(page.locator("#liveness b")).to_have_text("Live")
        expect(page.locator("#status")).to_be_empty()


def test_a_new_cluster_shows_before_the_next_snapshot_and_a_refresh_keeps_the_focus(browser, tmp_path):
    folder, harness = Folder(tmp_path / "out"), Harness("half_life=10s", "snapshot_every=10min")
    harness.send(
        blobs("a", 2000) + blobs("a", 2000, ((0, 0), (20, 0), (6, 30)), START + 20_000, first_id=2000)
    )

    def go_on(second):
        harness.advance(START + 1000 * second)
        folder.commit_new(harness)

    go_on(19)
    with served(folder.path) as server, opened(browser, server.address) as page:
        page.locator("#tenants tbody a").focus()
        expect(page.locator("#alerts li")).to_have_text("There are no alerts.")
        go_on(25)
        expect(page.locator("#alerts .entry")).to_contain_text(
            ["Cluster 3 is a state that has not been seen"]
        )
        expect(page.locator("#attention")).to_contain_text("1 alert, at 2023-11-14")
        expect(page.locator("#tenants tbody a")).to_be_focused()
        page.keyboard.press("Enter")
        expect(page.locator("#clusters .chip")).to_have_count(3)
        expect(page.locator("#snapshot-note")).to_contain_text("Cluster 3 came after it")
        expect(page.locator("#states .chip")).to_have_text(["1", "2", "3", ""])
        star = page.evaluate("map.data.find(each => each.name === 'newcomers')")
        assert star["x"] + star["y"] == pytest.approx([6, 30], abs=1)
        expect(page.locator("#strips")).not_to_contain_text("not known")

        (oldest := page.locator("#events .entry").last).focus()
        said = oldest.inner_text()
        page.locator("#strips").dispatch_event("pointerdown")  # with no release, as when a menu opens
        folder.commit("events", [event("a", server.get("clusters", tenant="a")["seq"] + 1, [], [4], 60_000)])
        expect(page.locator("#events .entry").first).to_contain_text("Cluster 4 emerged")
        assert page.evaluate("document.activeElement.innerText") == said
        expect(page.locator("#strips")).to_contain_text("not known yet")


def test_an_old_event_has_its_date_and_shows_no_other_moment(browser, tmp_path):
    folder, later = Folder(tmp_path / "out"), 3 * 86_400_000
    changes = [event("a", 1, [], [1]), event("a", 2, [], [2], 5000), event("a", 3, [1, 2], [2], 9000)]
    comings = [
        event("a", 4 + each, *[([], [3 + each // 2]), ([3 + each // 2], [])][each % 2], later)
        for each in range(400)
    ]
    folder.commit("events", changes + comings)
    folder.commit("snapshots", [snapshot("a", 403, [2], later + 1000 * each) for each in range(1, 30)])
    with served(folder.path) as server, opened(browser, f"{server.address}#tenant=a") as page:
        expect(page.locator("#clusters .chip")).to_have_text(["2"])
        page.fill("#events [name=to]", "2023-11-14")
        entry = page.locator("#events .entry", has_text="Cluster 2 emerged")
        expect(entry).to_contain_text("2023-11-14 22:13:25")
        entry.click()
        expect(page.locator("#now")).to_contain_text("2023-11-14 22:13:25")
        expect(page.locator("#clusters .chip")).to_have_count(2)
        expect(page.locator("#snapshot-note")).to_contain_text("the page holds no snapshot as old as this")
        page.click("#newest")
        expect(page.locator("#now")).to_contain_text("2023-11-17 22:13:49")


def test_a_time_is_described_by_its_own_snapshot_or_said_to_be_unknown(browser, tmp_path):
    folder = Folder(tmp_path / "out")

    def with_points(second):
        record = json.loads(snapshot("a", 9, [], 1000 * second))
        return line(record | {"clusters": [{"id": 1, "weight": 10.0, "points": second}]})

    alert = {"tenant": "a", "id": "a/1", "time": START, "type": "new", "message": "Cluster 3 is new."}
    folder.commit("alerts", [line(alert)])
    folder.commit("snapshots", [with_points(second) for second in range(100, 110)])
    with served(folder.path) as server, opened(browser, server.address) as page:
        page.locator("#alerts .entry").click()
        expect(page.locator("#clusters")).to_have_text(
            "The server no longer holds the clusters of this time."
        )
        folder.commit("snapshots", [with_points(second) for second in range(110, 150)])
        expect(page.locator("#tenant-span")).to_contain_text("22:15:49")
        page.goto(f"{server.address}#tenant=a&time={START + 105_200}")
        expect(page.locator("#clusters td").nth(1)).to_have_text("105200 ms earlier")
