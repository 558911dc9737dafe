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
