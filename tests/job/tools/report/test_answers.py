"""What a report answers in Chromium: what happened, when, and how it differs."""

import re
import shutil
from itertools import combinations

import numpy as np
import pytest
from playwright.sync_api import expect

from edm_job.outputs.folder import finished_files
from edm_job.tools.report.build import write_report
from tests.job.tenant.test_origins import dwelling, there_and_back
from tests.job.tools.report.folders import MARKUP, run
from tests.streams import START, blobs, changes, read_output, write_jsonl

pytestmark = pytest.mark.browser

HOUR = 3_600_000
DAY = 24 * HOUR
SPIKE = START + 2 * DAY + 1


def plant():
    """Ten days in two states, with one wild reading. A third state comes on the sixth day."""
    step = DAY / 600
    records = blobs("acme", 3000, ((20, 5), (60, 5)), step=step)
    records += blobs("acme", 3000, ((20, 5), (60, 5), (40, 45)), START + 5 * DAY, step, 1, 3000)
    records.append({"tenant": "acme", "timestamp": SPIKE, "id": "wild", "features": [20, -900]})
    return sorted(records, key=lambda each: each["timestamp"])


def named(records):
    return [
        {key: each[key] for key in ("tenant", "timestamp", "id")}
        | dict(zip(("flow", MARKUP), each["features"], strict=True))
        for each in records
    ]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    busier = blobs("a-acme", 6500, step=DAY / 650)
    quiet = [each for number in range(60) for each in blobs(f"quiet {number}", 30, ((0, 0),))]
    records = named(plant() + busier + quiet)
    flags = ("--half-life", "1d", "--set", "snapshot_every=4d")
    return run(tmp_path_factory.mktemp("answers") / "out", records, *flags)


@pytest.fixture(scope="module")
def report(folder):
    return write_report(folder)


@pytest.fixture(scope="module")
def output(folder):
    return read_output(folder)


def label(time):
    return f"{np.datetime64(time // 1000, 's')} UTC".replace("T", " ", 1)


def chips(page):
    return sorted(map(int, page.locator("#clusters .chip").all_inner_texts()))


def test_the_first_screen_has_the_latest_alerts_and_who_needs_attention(visit, report, output):
    page = visit(report)
    page.set_viewport_size({"width": 1280, "height": 720})
    [alert] = output["alerts"]["acme"]
    entry = page.locator("#alerts .entry")
    expect(entry).to_contain_text([alert["message"]])
    expect(entry).to_be_in_viewport(ratio=1)
    expect(page.locator("#attention li").first).to_contain_text(f"acme1 alert, at {label(alert['time'])}")
    expect(page.locator("#attention li").first).to_be_in_viewport(ratio=1)
    expect(page.locator("#attention")).not_to_contain_text("a-acme")
    entry.click()
    expect(page.locator("#now")).to_have_text(label(alert["time"]))
    expect(page.locator("#events [aria-current]").first).to_contain_text(alert["message"])
    assert page.locator("body img").count() == 0


def test_a_cluster_has_its_points_what_sets_it_apart_and_examples(visit, report, output):
    page = visit(report, "acme")
    last = output["snapshots"]["acme"][-1]
    own = {str(each["id"]): each["cluster"] for each in output["assignments"]["acme"]}
    assert chips(page) == [1, 2, 3]
    for cluster in last["clusters"]:
        row = page.locator("#clusters tr", has=page.locator(".chip", has_text=str(cluster["id"])))
        expect(row.locator("td").nth(1)).to_have_text(f"{cluster['points']:,}")
        text, feature = row.inner_text(), cluster["features"][0]
        shown = re.search(re.escape(feature["name"]) + r": (\S+) to (\S+) \(others (\S+) to (\S+)\)", text)
        expected = [*cluster["ranges"][feature["name"]], feature["low"], feature["high"]]
        assert list(map(float, shown.groups())) == pytest.approx(expected, abs=0.051)
        examples = text.partition("Typical records: ")[2].strip().split(", ")
        assert [own[id] for id in examples] == [cluster["id"]] * 3


def test_the_most_unusual_records_say_why_and_lead_to_their_time(visit, report):
    page = visit(report, "acme")
    first = page.locator("#unusual tbody tr", has_text="wild")
    expect(first).to_contain_text(f"{MARKUP}: -900 (usually")
    assert page.locator("#unusual tbody tr").all_inner_texts().index(first.inner_text()) < 2
    first.get_by_role("button").click()
    expect(page.locator("#clusters-title")).to_have_text(f"Clusters at {label(SPIKE)}")


def test_the_strips_show_the_rate_and_the_scores(visit, report):
    page = visit(report, "acme")
    tops = "axis => strips.data.filter(each => each.fill && each.yaxis === axis).flatMap(each => each.y)"
    assert np.median([top for top in page.evaluate(tops, "y2") if top]) == pytest.approx(25, rel=0.1)
    expect(page.locator("#strips")).to_contain_text("points per hour")
    box = page.locator("#strips .nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] * 0.8, box["y"] + 10)
    expect(page.locator("#strips .hovertext")).to_contain_text("State 3")
    assert max(filter(None, page.evaluate(tops, "y3"))) > 8


def test_zooming_in_refines_the_strips_and_a_click_goes_to_the_pointers_time(visit, tmp_path):
    burst = blobs("a", 3000, start=START + 50 * DAY, step=2 * HOUR / 3000, first_id=40_000)
    records = sorted(blobs("a", 30_000, step=DAY / 300) + burst, key=lambda each: each["timestamp"])
    page = visit(write_report(run(tmp_path / "out", records)), "a")
    highest = (
        "Math.max(...strips.data.filter(each => each.fill && each.yaxis === 'y2').flatMap(each => each.y))"
    )
    expect(page.locator("#strips")).to_contain_text("points per minute, averaged over up to 9.3 h")
    assert page.evaluate(highest) < 12
    page.fill("#events [name=from]", day := label(START + 50 * DAY)[:10])
    page.fill("#events [name=to]", day)
    expect(page.locator("#strips")).to_contain_text("averaged over up to 70 min")
    assert page.evaluate(highest) == pytest.approx(25, rel=0.2)
    box = page.locator("#strips .nsewdrag").first.bounding_box()
    page.mouse.move(x := box["x"] + box["width"] * 6.5 / 24, y := box["y"] + 10)
    page.wait_for_selector("#strips .hovertext")
    page.mouse.click(x, y)
    expect(page.locator("#now")).to_have_text(re.compile(f"{day} 06:(2[7-9]|3[0-3])"))


def test_what_the_output_does_not_tell_is_not_shown_as_nothing(visit, folder, output, tmp_path):
    def only(*streams):
        for stream in streams:
            shutil.copytree(folder / stream, tmp_path / streams[-1] / stream)
        return visit(write_report(tmp_path / streams[-1]), "acme")

    page = only("assignments", "snapshots")
    expect(page.locator("#tenant-tiles b")).to_have_text(["–", "6,001", re.compile("%"), "3", "–", "0", "0"])
    expect(page.locator("#events")).to_contain_text("This output has no alerts and no events.")
    page.locator("#unusual button").first.click()
    expect(page.locator("#clusters")).to_contain_text("known only at the snapshots")
    page = only("assignments")
    expect(page.locator("#tenant-tiles b").nth(3)).to_have_text("–")
    expect(page.locator("#clusters")).to_contain_text("its clusters are not known")


@pytest.mark.parametrize(
    ("time", "text"), [(START + HOUR, "still warming up"), (START + 99 * DAY, "no output of this time")]
)
def test_a_time_with_no_known_clusters_says_why(visit, report, time, text):
    page = visit(report)
    page.goto(f"{page.url}#tenant=acme&time={time}")
    expect(page.locator("#clusters")).to_contain_text(text)


def test_rounding_keeps_a_small_value_beside_a_large_one(visit, report):
    features = [
        {"name": "heading", "own": [350.5, 9.38], "low": 170.2, "high": 1190.4},
        {"name": "0", "own": [1e-9, 0.30000001192], "low": 80, "high": 1325},
        {"name": "far", "value": 1_000_000.26, "low": 1_000_001, "high": 1_000_900},
        {"name": "mode", "value": "idle", "low": None, "high": None, "usual": ["busy", "off"]},
    ]
    assert visit(report).evaluate("all => all.map(each => contrast(each, 'others'))", features) == [
        "heading: 351 to 9.4 (others 170 to 1,190)",
        "feature 0: 0 to 0.3 (others 80 to 1,325)",
        "far: 1,000,000 (others 1,000,001 to 1,000,900)",
        "mode: idle (others busy, off)",
    ]


def test_a_state_that_comes_back_has_its_colour_again(visit, tmp_path):
    folder = run(tmp_path / "out", there_and_back(dwelling), "--half-life", "5s")
    page, assignments = visit(write_report(folder), "a"), read_output(folder)["assignments"]["a"]
    read = """time => strips.data.filter(each => each.fill && each.yaxis === 'y').filter(({ x }) =>
        x.some((left, at) => at % 6 === 0 && left <= time && time <= x[at + 2]))
        .map(each => each.fillcolor)"""
    colours = []
    for cluster in (1, 2, 3):
        times = [each["time"] for each in assignments if each["cluster"] == cluster]
        colours += page.evaluate(read, str(np.datetime64(times[len(times) // 2], "ms")).replace("T", " "))
    assert len(colours) == 3 and colours[0] == colours[2] != colours[1]
    expect(page.locator("#states .chip")).to_have_text(["1", "2", ""])


def test_events_and_alerts_are_searched_and_picked_by_date(visit, report, output):
    page = visit(report, "acme")
    entries, search = page.locator("#events .entry"), page.get_by_label("Search alerts and events")
    expect(entries).to_have_count(len(changes(output, "acme")) + 1)
    search.fill("Cluster 3 EMERGED")
    expect(entries).to_contain_text(["Cluster 3 emerged"])
    expect(entries).to_have_count(1)
    search.fill(label(changes(output, "acme")[0]["time"])[:10])
    expect(entries).to_have_count(2)
    search.fill("no such word")
    expect(page.locator("#events li")).to_have_text("None of the 4 matches.")
    search.fill("")
    first_day, later_day = (label(changes(output, "acme")[row]["time"])[:10] for row in (0, -1))
    page.fill("#events [name=to]", first_day)
    expect(entries).to_have_count(2)
    page.fill("#events [name=to]", later_day)
    page.fill("#events [name=from]", later_day)
    expect(entries).to_contain_text(["New state", "Cluster 3 emerged"])
    assert {each[:10] for each in page.evaluate("strips.layout.xaxis.range")} == {later_day}
    page.get_by_role("combobox").select_option("Alerts only")
    expect(entries).to_have_count(1)


def test_an_event_shows_its_own_moment_and_says_what_the_map_is_of(visit, report, output):
    page, event = visit(report, "acme"), changes(output, "acme")[-1]
    before = [each for each in output["snapshots"]["acme"] if each["time"] < event["time"]][-1]
    assert event["time"] - before["time"] > 2 * HOUR
    page.locator("#events .entry", has_text="Cluster 3 emerged").click()
    expect(page.locator("#now")).to_have_text(label(event["time"]))
    assert chips(page) == [1, 2, 3]
    expect(page.locator("#clusters .chip").first).to_have_text("3")
    expect(page.locator("#snapshot-note")).to_have_text(
        re.compile(rf"snapshot at {label(before['time'])}, .* earlier. Cluster 3 came after it: ★")
    )
    star = page.evaluate("map.data.find(each => each.name === 'newcomers')")
    expect(page.locator("#map .ytitle")).to_have_text("flow")
    assert star["x"] + star["y"] == pytest.approx([45, 40], abs=1)


def test_the_clusters_of_any_event_are_those_that_the_events_give(visit, vectors):
    page, live = visit(write_report(vectors), "convoy"), set()
    events, expected = changes(read_output(vectors), "convoy"), {}
    for event in events:
        expected[event["time"]] = live = live - {*event["before"]} | {*event["after"]}
    for entry, event in zip(page.locator("#events .entry").all(), reversed(events), strict=True):
        entry.click()
        expect(page.locator("#clusters .chip")).to_have_count(len(expected[event["time"]]))
        assert set(chips(page)) == expected[event["time"]]


def test_a_weight_that_is_not_known_is_drawn_pale(visit, folder, vectors, tmp_path):
    pale = "timeline.data.some(each => each.name === 'gaps')"
    assert not visit(write_report(vectors), "convoy").evaluate(pale)
    for stream in ("events", "snapshots"):
        (tmp_path / stream).mkdir()
        records = read_output(folder)[stream]["acme"]
        write_jsonl(
            tmp_path / stream / "all.jsonl", (each for each in records if each.get("type") != "adjust")
        )
    page = visit(write_report(tmp_path), "acme")
    assert page.evaluate(pale) and finished_files(tmp_path, "assignments") == []
    expect(page.locator("#timeline-note")).to_contain_text("no snapshot or event gives its weight")
    expect(page.locator("#states")).to_contain_text("not known")
    expect(page.locator("#unusual")).to_have_text("No scores are known.")


@pytest.mark.parametrize("tenant", [None, "acme"])
def test_times_have_their_date_and_zone_and_numbers_are_short_and_unbroken(visit, report, tenant):
    page = visit(report, tenant)
    page.set_viewport_size({"width": 420, "height": 900})
    words = """() => [...document.querySelectorAll('main :not(.js-plotly-plot, .js-plotly-plot *)')]
        .filter(each => each.checkVisibility()).flatMap(each => [...each.childNodes])
        .filter(node => node instanceof Text)
        .flatMap(node => [...node.data.matchAll(/-?\\d[\\d,.]*\\d/g)].map(found => {
            const range = new Range();
            range.setStart(node, found.index);
            range.setEnd(node, found.index + found[0].length);
            return [found[0], new Set([...range.getClientRects()].map(box => box.top)).size];
        }))"""
    numbers = page.evaluate(words)
    assert len(numbers) > 50 and [text for text, lines in numbers if lines > 1] == []
    assert [text for text, _ in numbers if re.search(r"\.\d{4}", text)] == []
    times = page.locator("main time:visible, #now:visible").all_inner_texts()
    assert times and all(re.fullmatch(r"2023-11-\d\d \d\d:\d\d:\d\d UTC", each) for each in times)


def test_a_report_is_used_by_keyboard_alone(visit, report):
    page = visit(report)

    def tab_to(selector):
        for _ in range(30):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab does not reach {selector}")

    tab_to("#search")
    page.keyboard.type("acme")
    expect(page.locator("#picker a[title]")).to_have_count(2)
    page.keyboard.press("Enter")
    expect(page.locator("#tenant-title")).to_have_text("acme")
    expect(page.locator("#tenant-title")).to_be_focused()
    page.wait_for_selector("body[aria-busy=false]")
    tab_to("#slider")
    page.keyboard.press("Home")
    expect(page.locator("#clusters .chip")).to_have_count(2)
    tab_to("#events .entry")
    page.keyboard.press("Enter")
    expect(page.locator("#clusters .chip")).to_have_count(3)
    expect(page.locator("#events .entry").first).to_be_focused()
    tab_to("#unusual button")


def in_oklab(colour):
    values = np.array([int(colour[place : place + 2], 16) for place in (1, 3, 5)]) / 255
    linear = np.where(values > 0.04045, ((values + 0.055) / 1.055) ** 2.4, values / 12.92)
    cones = [[0.41222, 0.53633, 0.05145], [0.21190, 0.68070, 0.10740], [0.08830, 0.28172, 0.62998]]
    axes = [[0.21045, 0.79362, -0.00407], [1.97800, -2.42859, 0.45059], [0.02590, 0.78277, -0.80868]]
    return axes @ np.cbrt(cones @ linear)


def test_no_two_colours_look_alike_and_neighbours_never_share_one(visit, report):
    page = visit(report)
    colours = map(in_oklab, page.evaluate("[...PALETTE, GREY, PALE]"))
    assert min(np.linalg.norm(one - other) for one, other in combinations(colours, 2)) > 0.13
    places = np.random.default_rng(0).permutation([(x, y) for x in range(8) for y in range(8)]).tolist()
    bands = [{"id": id, "center": place, "times": [0, 9]} for id, place in enumerate(places, 1)]
    chosen = page.evaluate(
        "bands => { chooseColours({ bands, arrivals: [] }); return bands.map(({ id }) => colourOf(id)); }",
        bands,
    )
    for (one, here), (other, there) in combinations(zip(chosen, places, strict=True), 2):
        assert one != other or np.abs(np.subtract(here, there)).max() > 1
