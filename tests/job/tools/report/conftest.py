from urllib.parse import urlencode

import pytest

from tests.job.tools.report.folders import HEADLINE, MARKUP, meeting, run
from tests.streams import START, blobs


@pytest.fixture(scope="session")
def vectors(tmp_path_factory):
    records = [
        *meeting("convoy"),
        *blobs("deep", 3000, ((0, 0, 0, 0), (0, 0, 20, 0), (0, 0, 0, 30)), step=0.5),
        *blobs(MARKUP, 2000),
        *blobs("line", 1500, ((0,), (20,))),
        *blobs("lone", 1),
        {"tenant": "convoy", "timestamp": START, "features": [MARKUP, 1]},
        {"tenant": "only rejected", "timestamp": "never", "features": [1, 1]},
        "{broken " + MARKUP,
    ]
    flags = ("--radius", "0.9", "--tau", "4", "--half-life", "700ms")
    return run(tmp_path_factory.mktemp("report") / "vectors", records, *flags)


@pytest.fixture(scope="session")
def texts(tmp_path_factory):
    topics = (HEADLINE, "bread flour oven recipe")
    records = [{"tenant": MARKUP, "text": topics[row % 2]} for row in range(1500)]
    return run(tmp_path_factory.mktemp("report") / "texts", records, "--half-life", "300")


@pytest.fixture
def visit(browser):
    """A test that uses it also fails on a console error or a request."""
    page = browser.new_page(viewport={"width": 1400, "height": 1800}, timezone_id="Asia/Tokyo")
    faults = []
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))

    def visit(path, tenant=None):
        page.goto(path.as_uri() + ("" if tenant is None else f"#{urlencode({'tenant': tenant})}"))
        page.wait_for_selector("body[aria-busy=false]")
        return page

    yield visit
    page.close()
    assert not faults
