"""Draw the README's picture: `python docs/images/make_picture.py`. It needs Chromium and the dev extra."""

import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from edm_job.cli.main import main

PICTURE = Path(__file__).with_name("tenant.png")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
if browser is None:
    sys.exit("Chromium is not on PATH")

with tempfile.TemporaryDirectory() as folder:
    if status := main(["demo", "--engine", "inline", "--out", folder]):
        sys.exit(status)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=browser, args=QUIET)
        page = chromium.new_page(viewport={"width": 1400, "height": 1200}, device_scale_factor=1.5)
        page.goto(Path(folder, "report.html").as_uri() + "#tenant=pump")
        page.wait_for_selector("body[aria-busy=false]")
        page.locator("#events .entry", has_text="New state").click()
        expect(page.locator("#clusters tbody tr")).to_have_count(2)
        page.mouse.move(0, 0)
        box, end = page.locator("main").bounding_box(), page.locator("#events").bounding_box()
        page.screenshot(path=PICTURE, clip=box | {"height": end["y"] + end["height"] + 10})
print(f"Wrote {PICTURE}")
