import numpy as np

DWELLING = "dwelling"  # in place of a metric: euclidean points that follow one another
TOPICS = ["storm flood coast warning rain", "bank rates inflation rise loans", "final match goal cup win"]


def blobs(size, centers=((0, 0), (30, 0), (0, 30)), seed=0):
    """Unit Gaussians in turn: point i comes from centre i modulo their number."""
    centers = np.array(centers, float)
    noise = np.random.default_rng(seed).normal(size=(size, centers.shape[1]))
    return centers[np.arange(size) % len(centers)] + noise


def stream_for(metric, size):
    """Three groups, of which one gives way to a fourth half way."""
    if metric == "jaccard":
        random = np.random.default_rng(0)
        topics = [*TOPICS, "rocket launch moon orbit crew"]
        groups = [3 if row % 3 == 0 and row > size // 2 else row % 3 for row in range(size)]
        return [
            " ".join([*random.choice(topics[group].split(), 3, replace=False), f"w{random.integers(99)}x"])
            for group in groups
        ]
    if metric == DWELLING:
        return 30.0 * (np.arange(size) // 200 % 3)[:, None] + np.cumsum(blobs(size, [(0, 0)]), axis=0) / 20
    points = blobs(size, [(10, 10), (40, 0), (0, 40)])
    points[size // 6 * 3 :: 3] -= 40
    return points
