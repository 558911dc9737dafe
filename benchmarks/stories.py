"""Each text's answer on arrival, by words and by meaning, beside one pass over TF-IDF centroids.

Embeddings are made as `--embed` makes them, and kept in $EDMSTREAM_EMBEDDED for the next run.
"""

import math
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benchmarks.arrival import Stream, answers_on_arrival, score
from benchmarks.labelled import read_stream, score_edmstream
from benchmarks.timing import EMBEDDED, data_file, table
from edm_core.spaces.words.lexicon import lexicon
from edm_core.spaces.words.stop_words import DEFAULT
from edm_job.embedding.encoder import Encoder
from edm_job.embedding.model_files import find_model

SETS = {
    "stories/text_crisislex26": "tweets on 26 crises, in time order",
    "stories/text_news_t": "headlines on 152 stories that come and go",
    "stories/text_reportedly": "a newsroom's tweets, by reply thread",
    "texts/text_agnews": "news in 4 sections",
    "texts/text_banking77": "questions to a bank, 77 intents",
    "texts/text_stackoverflow": "questions under 20 tags",
    "topics/text_snips": "commands, 7 intents",
    "topics/text_mtop": "commands, 102 intents",
    "topics/text_arxiv": "titles in 93 fields",
}
_COSINES = (0.05, 0.1, 0.2)
_TIMED = 1_000


def _centroids(texts: list[str], least: float) -> NDArray[np.int64]:
    """A text joins the centroid with the greatest cosine, or founds one if that is under `least`."""
    seen, squares, answers = Counter[int](), list[float](), []
    sums: dict[int, dict[int, float]] = defaultdict(dict)  # by word, and then by centroid
    for count, keys in enumerate(map(lexicon(DEFAULT).keys_of, texts), 1):
        seen.update(keys)
        weights = {key: math.log((count + 1) / seen[key]) for key in keys}
        length, products = math.hypot(*weights.values()), defaultdict[int, float](float)
        for key, weight in weights.items():
            for centroid, total in sums[key].items():
                products[centroid] += weight / length * total
        cosines = [(product / math.sqrt(squares[each]), each) for each, product in products.items()]
        cosine, best = max(cosines, default=(0.0, 0))
        if cosine < least:
            best = len(squares)
            squares.append(0.0)
        squares[best] += 2 * products[best] + 1
        for key, weight in weights.items():
            sums[key][best] = sums[key].get(best, 0.0) + weight / length
        answers.append(best)
    return np.array(answers)


def _embed(texts: list[str]) -> NDArray[np.float64]:
    return Encoder(None, find_model(None).digest()).vectors(texts)


def _embedded(name: str, rows: pd.DataFrame) -> Path:
    path = EMBEDDED / f"embedded_{Path(name).name.removeprefix('text_')}.csv.gz"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        vectors = pd.DataFrame(_embed(list(rows.text))).add_prefix("x")
        vectors.assign(label=rows.label).to_csv(path, index=False, float_format="%.4f")
    return path


def _row(name: str) -> list[str]:
    rows = pd.read_csv(data_file(name), keep_default_na=False, dtype=str)
    texts, path = list(rows.text), _embedded(name, rows)
    vectors = pd.read_csv(path, usecols=lambda column: column != "label").to_numpy()
    stream = Stream(name, vectors, pd.factorize(rows.label.mask(rows.label == "noise"))[0])
    scores = [
        score(stream, answers_on_arrival(texts, "jaccard"), 0).ari,
        max(score(stream, _centroids(texts, least), 0).ari for least in _COSINES),
        score(stream, answers_on_arrival(vectors, "cosine"), 0).ari,
        score_edmstream(read_stream(path))[0],
    ]
    return [SETS[name], *(f"{each:.2f}" for each in scores)]


def _rate(name: str) -> str:
    texts = list(pd.read_csv(data_file(name), keep_default_na=False).text.drop_duplicates()[:_TIMED])
    started = time.process_time()
    _embed(texts)
    return f"{round(len(texts) / (time.process_time() - started), -1):.0f}"


def measure() -> dict[str, str]:
    header = ["ARI", "by words", "TF-IDF centroids", "by meaning", "by meaning, in windows"]
    rates = [_rate(f"stories/text_{name}") for name in ("news_t", "crisislex26")]
    return {
        "stories": table(header, map(_row, SETS)),
        "stories.rate": "One core embeds about {} headlines or {} tweets a second.".format(*rates),
    }
