"""The live page in Chromium, on the tenant logic's output. tests/cluster has a job on Kafka."""

import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from playwright.sync_api import expect

from tests.cluster.processes import free_port, wait_for
from tests.job.tenant.harness import Harness
from tests.job.tenant.test_steering import PAIRS
from tests.job.tools.report.folders import MARKUP
from tests.job.tools.serve.harness import Folder, click_peak, event, opened, served, snapshot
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
        expect(page.locator("#newest")).to_be_visible()
        expect(page.locator("#now")).to_have_text(held)
        assert page.evaluate(ranges)[0] == pytest.approx(zoomed[0]) != whole[0]
        page.get_by_role("button", name="Keep 2 peaks").click()
        deliver()
        go_on(22)
        expect(page.locator("#steering")).to_contain_text("Took effect at 22:13:36.00: peaks 2")
        expect(page.locator("#events")).to_contain_text("merged into")
        expect(page.locator("#clusters tbody tr")).to_have_count(2)

        for second, (button, outcome) in enumerate(
            [("Coarser", "peaks 1"), ("Job's settings", "the job's own peaks"), ("Finer", "granularity 2")]
        ):
            page.get_by_role("button", name=button).click()
            deliver()
            go_on(23 + second)
            expect(page.locator("#steering .notice")).to_have_text(
                f"Took effect at 22:13:{42 + second}.00: {outcome}."
            )
        page.once("dialog", lambda dialog: dialog.accept())
        page.get_by_role("button", name="Reset").click()
        deliver()
        go_on(25)
        expect(page.locator("#clusters")).to_contain_text("No clusters")
        assert page.locator("main img, nav img").count() == 0


def test_the_page_outlasts_its_server_and_waits_for_a_tenant(browser, tmp_path):
    folder, port = Folder(tmp_path / "out"), free_port()
    folder.commit("snapshots", [snapshot(f"t{number}", 1, [1]) for number in range(3000)])
    with opened(browser, "about:blank", expected=["ERR_", f"127.0.0.1:{port}"]) as page:
        with served(folder.path, port=port) as server:
            page.goto(f"{server.address}#tenant=new")
            expect(page.locator("#overview-title")).to_have_text("3,000 tenants, live")
        expect(page.locator("#status")).to_contain_text("does not answer")
        folder.commit("events", [event("new", 1, [], [1])])
        with served(folder.path, port=port):
            expect(page.locator("#events")).to_contain_text("emerged")
            expect(page.locator("#status")).to_be_empty()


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
        page.fill("#token", env["EDMSTREAM_TOKEN"])
        page.keyboard.press("Enter")
        expect(page.locator("#overview-title")).to_have_text("1 tenant, live")
        expect(page.locator("#login")).to_be_hidden()
