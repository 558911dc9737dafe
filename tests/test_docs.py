import re

import numpy as np
import pytest

from edm_core import EDMStream
from tests import ROOT
from tests.core.headlines import stories


@pytest.mark.parametrize(
    "page", sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]), ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-").lower() for each in headings]


@pytest.mark.parametrize(
    ("case", "settings"),
    [
        ("the default method", {}),
        ("a given τ, α or peaks", {"tau": 5}),
        ("`method: paper`", {"method": "paper"}),
        ("text", {"metric": "jaccard"}),
    ],
)
def test_the_stated_threshold_is_the_models(case, settings):
    page = (ROOT / "docs" / "algorithm.md").read_text(encoding="utf-8")
    beta, floor, kept = map(float, re.search(rf"^\| {case} \| (.+) \|$", page, re.MULTILINE)[1].split("|"))
    model = EDMStream(**settings)
    model.learn_many(stories(500, lifetime=500)[0] if case == "text" else np.eye(500, 2))
    limits = model._summary.limits
    assert (beta, floor, kept) == pytest.approx((limits.beta, limits.floor, 1 - limits.slack))
