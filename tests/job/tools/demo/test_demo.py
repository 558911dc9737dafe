import pytest

from edm_job.cli.main import main
from tests.streams import assert_replayable, changes, read_output


@pytest.mark.slow
def test_the_pump_idles_again_under_its_first_origin(tmp_path, capsys):
    assert main(["demo", "--engine", "inline", "--out", str(tmp_path)]) == 0
    output = read_output(tmp_path)
    story = [(event["type"], *event["clusters"]) for event in changes(output, "pump")]
    assert [(type, cluster["id"], cluster["origin"]) for type, cluster in story] == [
        ("emerge", 1, 1),
        ("emerge", 2, 2),
        ("disappear", 1, 1),
        ("emerge", 3, 1),
        ("disappear", 2, 2),
    ]
    assert_replayable(output)
    printed = capsys.readouterr().out
    assert "emerge     [] -> [3]  cluster 3 is cluster 1 again\n" in printed
    assert "came back: pump: cluster 3 is cluster 1 again\n" in printed
