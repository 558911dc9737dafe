import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from edm_core import EDMStream
from edm_core.methods.graph.newcomers import find_newcomers

WIDTH = 128


def embed(classes, noise, subtopics=0.0, seed=0):
    """As for sentences, the noise is larger than the topic."""
    random = np.random.default_rng(seed)
    topics, parts = random.normal(size=(9, WIDTH)), subtopics * random.normal(size=(9, 4, WIDTH))
    points = topics[classes] + parts[classes, random.integers(4, size=len(classes))]
    return points + noise * random.normal(size=points.shape)


def classes_of(count, topics):
    return np.random.default_rng(1).integers(topics, size=count)


@pytest.mark.parametrize(("topics", "noise", "subtopics"), [(1, 1, 0), (3, 0.2, 0), (3, 2, 0), (5, 2, 0.7)])
def test_each_topic_is_one_cluster(topics, noise, subtopics):
    classes, model = classes_of(4_000, topics), EDMStream(metric="cosine")
    labels = model.learn_many(embed(classes, noise, subtopics)).labels
    assert len(model.clusters) == topics
    assert adjusted_rand_score(classes[2_000:], labels[2_000:]) > 0.9


@pytest.mark.parametrize("noise", [0.3, 2])
@pytest.mark.parametrize("start", [3_000, 14_000])
def test_a_topic_that_starts_late_emerges_and_is_told(start, noise):
    classes = np.append(classes_of(start, 4), classes_of(1_500, 5))
    points, model = embed(classes, noise), EDMStream(metric="cosine")
    model.learn_many(points[:start])
    model, new_id = EDMStream.from_bytes(model.to_bytes()), model.next_id
    update = model.learn_many(points[start:])
    assert [(event.type, event.after) for event in update.events if event.type != "adjust"] == [
        ("emerge", [new_id])
    ]
    assert [(alert.type, alert.cluster.id) for alert in update.alerts if alert.cluster] == [("new", new_id)]
    assert np.mean(update.labels[classes[start:] == 4][-100:] == new_id) > 0.9


def test_only_a_group_that_is_younger_than_the_rest_of_its_cluster_is_new():
    numbers = np.arange(600)
    clusters = (numbers % 2 * (numbers >= 300)).astype(np.int32)  # the second cluster is young as a whole
    members = np.where(clusters, 1 + (numbers % 4 == 1), np.where(numbers % 3, 0, 3)).astype(np.int32)
    members[(clusters == 0) & (numbers >= 400) & (numbers % 4 == 0)] = 4
    assert find_newcomers(clusters, members, numbers).tolist() == (members == 4).tolist()
