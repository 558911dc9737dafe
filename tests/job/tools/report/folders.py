"""Output folders to draw, and the data that a page holds."""

import base64
import gzip
import json
import re

from edm_job.cli.main import main
from tests.streams import START, blobs, write_jsonl

MARKUP = '</script><img src=x onerror="document.title=1"><b>&amp;</b> $title %{x} #?'
HEADLINE = '<a href="x.html">comet</a> <b>orbit</b> &lt; telescope'


def run(folder, records, *flags):
    source = write_jsonl(folder.with_suffix(".jsonl"), records)
    assert main(["run", str(source), "--engine", "inline", "--out", str(folder), *flags]) == 0
    return folder


def meeting(tenant):
    """Two groups that meet and part again."""
    records = []
    for second, gap in enumerate([16] * 4 + [12, 8, 4] + [0] * 6 + [4, 8, 12] + [16] * 6):
        centres = ((-gap / 2, 0), (gap / 2, 0))
        records += blobs(tenant, 250, centres, START + 1000 * second, 4, second, len(records))
    return records


def packs(page):
    found = re.findall(r'<script type="text/plain" id="([\w-]+)">([^<]*)</script>', page.read_text("utf-8"))
    return {id: json.loads(gzip.decompress(base64.b64decode(text))) for id, text in found}


def stories(page):
    """The overview, and each drawn tenant's data by name."""
    data = packs(page)
    rows = enumerate(data["overview-data"]["tenants"])
    return data["overview-data"], {row["name"]: data.get(f"tenant-data-{rank}") for rank, row in rows}
