import random
import re

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from benchmarks.headlines import DATA_SETS, score_run
from tests import ROOT
from tests.core.headlines import learned, stories
from tests.streams import START, assert_replayable, edmstream, read_output, write_jsonl


@pytest.mark.parametrize("topics", [1, 3, 200])
def test_each_topic_is_one_cluster_named_by_its_own_words(topics):
    texts, classes = stories(1500 + 30 * topics, topics)
    model = learned(texts)
    assert 0.98 * topics <= len(model.clusters) <= topics
    assert adjusted_rand_score(classes, model.predict_many(texts)) > 0.95
    assert all(cluster.example in texts for cluster in model.clusters)
    names = [{word.split("w")[0] for word in cluster.keywords[:3]} for cluster in model.clusters]
    assert sum(len(name) == 1 for name in names) >= 0.97 * topics


def test_texts_with_no_known_word_are_outliers():
    model = learned(stories(600)[0])
    cells = model.cell_counts
    assert model.predict_many(["rare orchid found", "", "of the"]).tolist() == [-1] * 3
    assert model.learn_many(["", "of the 🙂"] * 20, np.full(40, 600)).labels.tolist() == [-1] * 40
    assert model.cell_counts == cells


@pytest.mark.parametrize(
    "topics",
    [
        [
            "东京 地震 列车 停运 强烈 海啸 警报",
            "苹果 手机 发布 新款 销量 屏幕 价格",
            "足球 决赛 冠军 球队 点球 教练 主场",
        ],
        ["東京 地震 新幹線 が止まる 津波 の警報", "アップル スマホ を発表 新型 価格 の画面"],
        ["น้ำท่วม กรุงเทพ ฝนตก ถนน อพยพ เขื่อน", "ฟุตบอล ทีมชาติ ชนะ ประตู โค้ช แชมป์"],
    ],
    ids=["Chinese", "Japanese", "Thai"],
)
def test_a_script_without_spaces_is_clustered(topics):
    chance = random.Random(0)
    classes = [chance.randrange(len(topics)) for _ in range(600)]
    texts = ["".join(chance.sample(topics[topic].split(), 4)) for topic in classes]
    assert adjusted_rand_score(classes, learned(texts).predict_many(texts)) == 1


def test_a_quiet_cluster_keeps_its_keywords_and_its_texts():
    model = learned(["Google unveils smartwatch"] * 600, half_life=2000)
    (before,) = model.clusters
    model.learn_many(stories(6000, lifetime=300)[0], 600 + np.arange(6000))
    quiet = model.clusters[0]
    assert (quiet.id, quiet.example) == (before.id, "Google unveils smartwatch")
    assert sorted(quiet.keywords) == ["google", "smartwatch", "unveils"]
    assert model.predict_one("Smartwatch from Google") == before.id
    ended = [event for event in model.advance(1e6) if event.before == [before.id] and not event.after]
    assert ended[0].clusters[0].keywords == quiet.keywords


def test_a_split_names_both_sides():
    chance = random.Random(0)
    watch, kit = ["smartwatch", "lg", "leak", "screen"], ["wearable", "sdk", "android", "developer"]

    def about(*groups):
        return " ".join(["google", *[word for group in groups for word in chance.sample(group, 3)]])

    together = [about(*chance.choice([[watch], [kit], [watch, kit]])) for _ in range(60)]
    model = learned([" ".join(["google", *watch]), " ".join(["google", *kit]), *together] * 10, half_life=200)
    (whole,) = model.clusters
    apart = [about(chance.choice([watch, kit])) for _ in range(2000)]
    events = model.learn_many(apart, 620 + np.arange(2000)).events
    (split,) = [event for event in events if event.type != "adjust"]
    assert (split.type, split.before) == ("split", [whole.id])
    first, second = sorted((set(side.keywords) - {"google"} for side in split.clusters), key=max)
    assert min(len(first), len(second)) >= 3 and first <= set(watch) and second <= set(kit)


def test_a_short_story_gets_its_id_within_a_few_texts():
    model = learned(stories(3000)[0])
    labels = model.learn_many([f"Tokyo quake toll {n}" for n in range(10, 40)], 3000 + np.arange(30)).labels
    assert set(labels[4:].tolist()) == {model.clusters[-1].id}
    assert "quake" in model.clusters[-1].keywords


def test_a_given_tau_parts_what_the_default_joins():
    texts = ["fed holds rates steady again today", "fed rates worry asian markets"] * 10
    assert len(learned(texts, radius=0.3).clusters) == 1
    strict = learned(texts, radius=0.3, tau=0.4)
    assert len(strict.clusters) == 2
    assert strict.predict_one("fed chair speaks") == -1


def test_the_documented_recommendation_prints_what_the_page_says(capsys):
    page = (ROOT / "docs" / "text.md").read_text(encoding="utf-8")
    code, printed = re.search(r"```python\n(.*?)```\s*```text\n(.*?)```", page, re.DOTALL).groups()
    exec(code, {})
    assert capsys.readouterr().out == printed


@pytest.mark.slow
def test_the_news_settings_run(tmp_path):
    texts, _ = stories(1500, lifetime=500)
    records = [{"timestamp": START + 600_000 * row, "text": text} for row, text in enumerate(texts)]
    path = write_jsonl(tmp_path / "news.jsonl", records)
    done = edmstream(
        "run", path, "--config", ROOT / "conf/news.yaml", "--engine=inline", "--out", tmp_path / "out"
    )
    assert done.returncode == 0, done.stderr
    output = read_output(tmp_path / "out")
    assert_replayable(output)
    assert len(output["assignments"]["default"]) == len(texts)
    for stream in ("events", "snapshots"):
        clusters = [cluster for record in output[stream]["default"] for cluster in record["clusters"]]
        assert clusters
        assert all(cluster["keywords"] and cluster["example"] in texts for cluster in clusters)


@pytest.mark.slow
@pytest.mark.parametrize("name", DATA_SETS)
def test_real_headlines_are_clustered_well_by_default(shared_data, name):
    assert score_run(shared_data / f"{name}.csv.gz") >= 0.65
