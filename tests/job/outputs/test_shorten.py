import json

from edm_job.outputs.shorten import shorten


def test_any_other_field_that_is_too_large_is_given_up():
    line = json.dumps({"tenant": "a" * 900, "seq": 3, "warnings": ["w" * 500], "radius": 1.5}).encode()
    kept = {"tenant": "a" * 900, "seq": 3, "warnings": None, "radius": 1.5, "truncated": True}
    assert json.loads(shorten(line, 1000)) == kept
