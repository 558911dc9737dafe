import numpy as np
import orjson
import pytest

from edm_core import Cluster, Event, Parameters
from edm_job.cli.main import main
from edm_job.tools.evaluation.distances import all_distances
from edm_job.tools.evaluation.windows import TenantWindows


@pytest.fixture
def labelled(tmp_path):
    """Two far blobs. `label` tells them apart, `coin` does not, and `same` has one value."""
    random = np.random.default_rng(0)
    sides, coins = random.integers(2, size=(2, 2500))
    points = random.normal(size=(2500, 2)) + 30 * sides[:, None]
    rows = [
        f"{x},{y},{'ab'[side]},{'ht'[coin]},s,"
        for (x, y), side, coin in zip(points, sides, coins, strict=True)
    ]
    path = tmp_path / "labelled.csv"
    path.write_text("\n".join(["x,y,label,coin,same,blank", *rows, "1,oops,a,h,s,", "1,1,,h,s,"]))
    return path


@pytest.fixture
def evaluate(labelled, capsys):
    def evaluate(*flags):
        return main(["evaluate", str(labelled), *flags]), *capsys.readouterr()

    return evaluate


def rows_of(result):
    assert result[0] == 0
    return [orjson.loads(line) for line in result[1].splitlines()]


def test_true_labels_score_high_and_random_ones_low(evaluate):
    result = evaluate("--label", "label", "--json")
    rows = rows_of(result)
    assert [(row["time"], row["points"], row["classes"], row["clusters"]) for row in rows] == [
        (999, 1000, 2, 2),
        (1999, 1000, 2, 2),
        (2499, 500, 2, 2),
    ]
    assert all(
        row["ari"] > 0.85 and row["cmm"] > 0.95 and row["nmi"] > 0.6 and row["purity"] == 1 for row in rows
    )
    assert "Not scored: 1 rejected records, and 1 with no label" in result[2]
    assert all(abs(row["ari"]) < 0.02 for row in rows_of(evaluate("--label", "coin", "--json")))


def test_the_table_ends_with_means_and_shows_no_ari_for_one_class(evaluate):
    header, *_, mean = map(str.split, evaluate("--label", "same")[1].splitlines())
    assert header[-4:] == ["CMM", "ARI", "NMI", "purity"]
    assert (mean[:4], mean[-3:]) == (["mean", "2,501", "1.0", "2.0"], ["-", "-", "1.000"])


def test_clustered_noise_lowers_the_scores(evaluate):
    rows = rows_of(evaluate("--label", "label", "--noise", "b", "--json"))
    assert all(row["classes"] == 1 and row["cmm"] < 0.6 and row["purity"] < 0.6 for row in rows)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--label", "lable"], "no field 'lable'"),
        (["--label", "blank"], "no record has a value in blank"),
        (["--label", "label", "--window", "1"], "--window must be from 10"),
        ([], "--label"),
    ],
)
def test_mistakes_are_named(evaluate, flags, cause):
    status, _, err = evaluate(*flags)
    assert (status, cause in err) == (2, True), err


def score_two_pairs(clusters, merges, origins):
    """Four points of two classes. A merge is its time, the id that ends and the one that goes on."""

    def described(*ids):
        return [Cluster(id, 1, 1, origin=origins.get(id, id)) for id in ids]

    windows = TenantWindows("t", Parameters(), 4)
    windows.events += [Event("emerge", 0, [], [id], described(id)) for id in range(1, max(clusters) + 1)]
    windows.events += [Event("merge", time, ids, ids[1:], described(*ids)) for time, *ids in merges]
    answers = np.array([clusters, [each.origin for each in described(*clusters)]])
    windows.add((np.arange(4), np.array([[0.0], [1], [8], [9]]), np.array([0, 0, 1, 1]), *answers))
    (window,) = windows.scored
    return window


def test_merges_are_followed_up_to_the_end_of_a_window():
    window = score_two_pairs([2, 1, 3, 3], [(2, 2, 1), (9, 3, 1)], {})
    assert (window.clusters, window.scores.ari) == (2, 1)


def test_a_cluster_that_came_back_is_scored_as_its_origin():
    assert score_two_pairs([1, 3, 2, 2], [], {}).scores.ari < 1
    assert score_two_pairs([1, 3, 2, 2], [], {3: 1}).scores.ari == 1


def test_a_merge_gives_the_origin_of_the_cluster_that_goes_on():
    assert score_two_pairs([1, 4, 2, 2], [(2, 4, 3)], {3: 1}).scores.ari == 1


@pytest.mark.parametrize(
    ("parameters", "values", "expected"),
    [
        ({}, [[1e9, 0], [1e9 + 3, 4]], 5),
        ({"scale": "standard"}, [[0.0, 7], [1000, 7]], 2),
        ({"metric": "cosine"}, [[5.0, 0], [0, 2]], 2**0.5),
        ({"metric": "haversine"}, [[0.0, 179], [0, -179]], np.radians(2)),
        ({"metric": "jaccard"}, ["the red apple", "a green apple"], 2 / 3),
    ],
)
def test_distances_follow_the_metric(parameters, values, expected):
    assert all_distances(np.array(values), Parameters(**parameters))[0, 1] == pytest.approx(expected)


def test_distances_are_taken_in_units_that_fit():
    values = np.random.default_rng(0).normal(size=(400, 2)) + [[0, 0], [0, 14]] * 200
    mixed = values * [1e4, 1]
    distances = all_distances(mixed, Parameters())
    assert distances[::2, 1::2].min() > distances[::2, ::2].mean()
    assert all_distances(mixed, Parameters(tau=1))[0, 1] == pytest.approx(np.linalg.norm(mixed[0] - mixed[1]))


def test_anomalies_and_alerts_are_judged_against_the_normal_labels(tmp_path, capsys):
    points = np.random.default_rng(0).normal(size=(3000, 3))
    labels = np.repeat(["idle", "leak", "idle"], [2000, 100, 900])
    points[labels == "leak"] += 30
    rows = [f"{x},{y},{z},{label}" for (x, y, z), label in zip(points, labels, strict=True)]
    (path := tmp_path / "pump.csv").write_text("\n".join(["x,y,z,state", *rows]))

    def judged(normal):
        status = main(["evaluate", str(path), "--label", "state", "--normal", normal, "--json"])
        (row,) = rows_of((status, *capsys.readouterr()))
        return row["auc"], row["true_alerts"], row["false_alerts"]

    assert judged("idle") == (pytest.approx(1, abs=0.02), 1, 0)
    assert judged("leak") == (pytest.approx(0, abs=0.02), 0, 1)
