"""The pages in headless Chromium."""

import json
import re
import shutil

import pytest
from playwright.sync_api import expect

from edm_job.cli.main import main
from edm_job.outputs.draft import draft_in, prepare
from edm_job.outputs.folder import finished_files
from edm_job.tools.report.build import write_report
from tests.job.tenant.test_origins import dwelling, there_and_back
from tests.job.tools.report.folders import HEADLINE, MARKUP, run
from tests.streams import blobs, changes, read_output, write_jsonl

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def report(vectors):
    return write_report(vectors)


def pick(page, name):
    page.locator("#picker").get_by_role("link", name=name, exact=True).click()
    expect(page.locator("#tenant-title")).to_have_text(name)
    page.wait_for_selector("body[aria-busy=false]")


def dots(page, chart):
    """The place and colour of each dot, as drawn."""
    read = "dots => dots.map(dot => [dot.getAttribute('transform'), dot.style.fill])"
    return page.locator(f"#{chart} .point").evaluate_all(read)


def colours(page, chart):
    return {colour for _, colour in dots(page, chart)}


def hover(page, locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    return page.locator(".hovertext")


def test_the_overview_is_searched_and_the_picker_changes_what_is_drawn(visit, report):
    page = visit(report)
    expect(page.locator("#tenants tbody tr")).to_have_count(6)
    page.locator("#search").press_sequentially("DEE")
    expect(page.locator("#tenants tbody a")).to_have_text(["deep"])
    page.fill("#search", "")
    for name, clusters in (("convoy", 2), ("deep", 3), ("line", 2), ("lone", 0)):
        pick(page, name)
        assert len(colours(page, "map")) == len(colours(page, "decision")) == clusters
    expect(page.locator("#tenant-notes")).to_contain_text("No cluster has formed")
    pick(page, "only rejected")
    expect(page.locator("#tenant-rejected")).to_contain_text("bad_time")
    page.go_back()
    expect(page.locator("#tenant-title")).to_have_text("lone")


def test_no_tau_is_drawn_where_it_cuts_nothing(visit, tmp_path):
    folder = run(tmp_path / "out", blobs("a", 1500))
    assert read_output(folder)["snapshots"]["a"][-1]["cuts_at_tau"] is False
    assert main(["report", str(folder)]) == 0
    page = visit(folder / "report.html", "a")
    expect(page.locator("#beyond-tau")).to_contain_text("No τ cuts")
    expect(page.locator("#decision")).not_to_contain_text("τ =")


def test_the_slider_and_play_move_through_time(visit, report, vectors):
    page = visit(report, "convoy")
    snapshots = read_output(vectors)["snapshots"]["convoy"]
    merged = next(row for row, snapshot in enumerate(snapshots) if len(snapshot["clusters"]) == 1)
    for row in (0, merged, len(snapshots) - 1):
        page.fill("#slider", str(row))
        for chart in ("map", "decision"):
            assert len(dots(page, chart)) == snapshots[row]["active_cells"]
            assert len(colours(page, chart)) == len(snapshots[row]["clusters"])
    expect(page.locator("#decision")).to_contain_text("τ = 4")
    expect(page.locator("#events li")).to_have_count(len(changes(read_output(vectors), "convoy")))

    page.fill("#slider", str(merged))
    before = dots(page, "map")
    page.click("#play")
    expect(page.locator("#slider")).not_to_have_value(str(merged))
    page.click("#play")
    expect(page.locator("#play")).to_have_text("Play")
    assert dots(page, "map") != before


def test_a_cluster_has_one_colour_everywhere(visit, report):
    page = visit(report, "convoy")
    read = "chips => chips.map(chip => [chip.textContent, chip.style.backgroundColor])"
    listed = dict(page.locator("#clusters .chip").evaluate_all(read))
    told = dict(page.locator("#events .chip").evaluate_all(read))
    bands = page.locator("#timeline .js-fill").evaluate_all(
        "all => all.map(band => [`${band.closest('.trace').__data__[0].trace.meta}`, band.style.fill])"
    )
    assert told == {id: colour for id, colour in bands if id != "undefined"}
    assert len(set(told.values())) == len(told) > 2
    assert listed.items() <= told.items()
    assert colours(page, "map") == colours(page, "decision") == set(listed.values())


def test_the_timeline_answers_hover_click_and_zoom(visit, report):
    page = visit(report, "convoy")
    label = page.locator("#timeline .annotation", has_text="cluster 3")
    expect(hover(page, label)).to_contain_text("Split from")
    last = page.input_value("#slider")
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#slider")).not_to_have_value(last)

    bands = page.locator("#timeline .annotation", has_text=re.compile(r"^(cluster )?\d$"))
    count, box = bands.count(), page.locator("#timeline").bounding_box()
    # Plotly tells a double click by the clock, which a busy machine would otherwise decide.
    page.clock.set_fixed_time("2100-01-01T00:00:00")
    page.mouse.move(box["x"] + 100, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 250, box["y"] + 60, steps=3)
    page.mouse.up()
    expect(bands).to_have_count(2)
    page.clock.set_fixed_time("2100-01-01T00:00:01")
    page.mouse.dblclick(box["x"] + 300, box["y"] + 60, delay=30)
    expect(bands).to_have_count(count)


def test_names_headlines_and_raw_records_stay_text(visit, report, texts):
    page = visit(report)
    expect(page.locator("#overview-rejected")).to_contain_text("{broken " + MARKUP)
    pick(page, MARKUP)
    assert page.locator("body img").count() == 0

    page = visit(write_report(texts), MARKUP)
    expect(page.locator("#tenant-title")).to_have_text(MARKUP)
    expect(page.locator("#clusters")).to_contain_text(HEADLINE)
    expect(page.locator("#now")).to_have_text("row 1,499")
    label = (
        page.locator("#timeline .annotation").filter(has_text=re.compile("comet|orbit|telescope|href")).first
    )
    expect(hover(page, label)).to_contain_text(HEADLINE)
    assert page.locator("body img, #tenant a").count() == 0


def test_warnings_and_feature_names_are_shown_as_text(visit, vectors, tmp_path):
    folder = shutil.copytree(vectors, tmp_path / "out")
    [path] = finished_files(folder, "snapshots")
    snapshots = [json.loads(line) for line in path.read_text("utf-8").splitlines()]
    changed = {"warnings": ["raise <radius>"], "features": ["<b>east</b>", "a<br>b"]}
    write_jsonl(path, (each | changed if each["tenant"] == "convoy" else each for each in snapshots))
    page = visit(write_report(folder), "convoy")
    expect(page.locator("#tenant-notes")).to_contain_text("UTC: raise <radius>")
    expect(page.locator("#map .xtitle, #map .ytitle")).to_have_text(changed["features"])


def test_a_page_warns_of_an_interrupted_run(visit, tmp_path):
    with pytest.raises(KeyboardInterrupt), draft_in(tmp_path, overwrite=False):
        raise KeyboardInterrupt
    expect(visit(write_report(tmp_path)).locator("#overview-notes .warning")).to_contain_text(
        "was interrupted"
    )


def test_a_job_that_has_committed_nothing_has_a_page(visit, tmp_path):
    prepare(tmp_path, overwrite=False)
    expect(visit(write_report(tmp_path)).locator("#overview-notes")).to_contain_text("No record has been")


def test_a_return_is_told_and_output_with_no_origins_is_drawn(visit, tmp_path):
    folder = run(tmp_path / "out", there_and_back(dwelling), "--half-life", "5s")
    expect(visit(write_report(folder), "a").locator("li", has_text="again")).to_contain_text(
        "Cluster 3 emerged; 3 is cluster 1 again"
    )
    for path in folder.glob("*/*.jsonl"):
        path.write_text(re.sub(r'"origin":\w+,', "", path.read_text()))
    page = visit(write_report(folder).rename(tmp_path / "earlier.html"), "a")
    expect(page.locator("li", has_text="Cluster 3 emerged")).not_to_contain_text("again")
