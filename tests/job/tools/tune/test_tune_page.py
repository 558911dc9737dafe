"""The page of `tune` in headless Chromium. Every test also fails on a console error or a request."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.job.tools.report.folders import HEADLINE, MARKUP
from tests.job.tools.tune.harness import CLOSE, Terminal, follow, last_snapshots, written
from tests.streams import START, blobs, write_jsonl

pytestmark = [pytest.mark.browser, pytest.mark.slow]

GREY = "rgb(139, 149, 161)"  # of cells in no cluster


@pytest.fixture
def visit(browser):
    context = browser.new_context(
        viewport={"width": 1400, "height": 1800}, permissions=["clipboard-read", "clipboard-write"]
    )
    page, faults = context.new_page(), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))

    def visit():
        page.goto(Path("tuned.html").resolve().as_uri())
        return drawn(page)

    yield visit
    context.close()
    assert not faults


def drawn(page):
    page.wait_for_selector("body[aria-busy=false]")
    return page


def come_back(page):
    """As from the terminal. A headless page is never hidden."""
    with page.expect_navigation():
        page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    drawn(page)


def colours(page):
    return set(drawn(page).locator("#map .point").evaluate_all("dots => dots.map(dot => dot.style.fill)"))


def test_granularities_are_compared_and_one_is_kept_by_keyboard(tune, visit):
    write_jsonl(Path("close.jsonl"), blobs(MARKUP, 4000, CLOSE))
    tune("close.jsonl", "--for", MARKUP, "--granularity", 1)
    page = visit()
    expect(page.locator("#title")).to_contain_text(MARKUP)
    counts = [int(text.split()[0]) for text in page.locator("#levels b").all_inner_texts()]
    assert counts == sorted(set(counts)) and {2, 4} < set(counts)
    pictures = page.locator("#levels canvas").evaluate_all("all => all.map(each => each.toDataURL())")
    assert len(set(pictures)) == len(counts)
    levels, peaks = (page.locator(f"#{name}").bounding_box() for name in ("levels", "peaks"))
    assert levels["x"] + levels["width"] < peaks["x"] and levels["y"] < 300

    page.keyboard.press("Tab")
    expect(page.get_by_role("radio", name="granularity 1: 4 clusters")).to_be_focused()
    for _ in range(counts.index(4)):
        page.keyboard.press("ArrowLeft")
    expect(page.locator("#clusters tbody tr")).to_have_count(2)
    assert len(colours(page) - {GREY}) == 2
    page.keyboard.press("Tab")
    expect(page.get_by_role("radio", name="1 peak:", exact=False).first).to_be_focused()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#how button")).to_have_text("Copied")
    assert follow(page.evaluate("navigator.clipboard.readText()"), start="/") == 0
    assert len(last_snapshots()[MARKUP]["clusters"]) == 2

    come_back(page)
    expect(page.locator("#outcome")).to_contain_text("gives 2 clusters here")
    expect(page.locator("#how code")).to_contain_text("edmstream run --config tuned.yaml")


def test_peaks_are_picked_by_number_or_on_the_decision_graph(tune, visit):
    tune("pairs.jsonl", "--peaks", 4)
    page = visit()
    assert len(colours(page)) == 4
    page.get_by_role("radio", checked=True).press("ArrowLeft")
    assert len(colours(page)) == 3
    second = page.evaluate("(({ y }) => y.indexOf([...y].sort((a, b) => b - a)[1]))(decision.data[0])")
    box = page.locator("#decision .point").nth(second).bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(page.locator("#decision .hovertext")).to_be_visible()
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#how code")).to_contain_text("edmstream tune pairs.jsonl --peaks 2")
    assert len(colours(page)) == 2

    come_back(page)
    expect(page.get_by_role("radio", checked=True)).to_have_accessible_name("2 peaks: 2 clusters")
    page.get_by_role("radio", name="granularity 1:").click()
    expect(page.get_by_role("radio", checked=True)).to_have_count(1)
    expect(page.locator("#decision")).to_be_hidden()


def test_it_points_to_the_prompt_only_while_there_is_one(visit):
    with Terminal("pairs.jsonl", "--points", 1500) as terminal:
        page = visit()
        for name in ("2 peaks:", "granularity 1:"):
            page.get_by_role("radio", name=name).first.click()
            shown = page.locator("#shown").inner_text()
            terminal.type(page.locator("#how code").inner_text())
            come_back(page)
            expect(page.locator("#shown")).to_have_text(shown)
            expect(page.locator("#how")).to_have_text("To keep this, press Enter at the prompt.")
        terminal.type("")
    assert written()["granularity"] == 1
    come_back(page)
    expect(page.locator("#outcome")).to_contain_text("Wrote tuned.yaml")
    expect(page.locator("main")).not_to_contain_text("at the prompt")


def test_texts_have_keywords_in_place_of_a_map(tune, visit):
    topics = [HEADLINE, "bread flour oven", "violin cello concert"]
    texts = ({"timestamp": START + row * 1000, "text": topics[row % 3]} for row in range(400))
    tune(write_jsonl(Path("texts.jsonl"), texts), "--granularity", 1)
    page = visit()
    expect(page.locator("#map")).to_be_hidden()
    expect(page.locator("#clusters")).to_contain_text(HEADLINE)
    page.get_by_role("radio", name="3 peaks").click()
    expect(drawn(page).locator("#decision .point")).to_have_count(3)


def test_the_method_of_the_paper_has_only_peaks(tune, visit):
    tune("pairs.jsonl", "--set", "method=paper")
    page = visit()
    expect(page.get_by_role("heading", name="Granularity")).to_be_hidden()
    expect(page.get_by_role("radio", name="no pick")).to_be_checked()
    expect(page.locator("#decision")).to_be_visible()
