"""The fitted constants of stories. Scores are in nats."""

import math
from typing import NamedTuple


class Fit(NamedTuple):
    trust: float = 0.4  # the odds that a word of a text comes from its story, and not from the language
    unseen_tokens: float = 3.0  # added to those that a story has had
    discount: float = 0.3  # taken from each count, since a word that came once may be chance
    unseen_usage: float = 2.8  # added to each word's usage,
    unseen_total: float = 6_000.0  # and to that of all words
    elsewhere: float = 0.5  # a word's chance is at least this part of its share of the other stories' words,
    unseen_others: float = 100.0  # with these added to them
    common: float = 75.0  # a word in so many of the warm-up's texts is common there
    core: float = 4.3  # further evidence from a word that all of a story's texts have,
    unseen_texts: float = 1.75  # with these added to them
    length_power: float = 0.35  # a text's words are not independent, so their sum is divided by this power
    recency: float = 0.7  # the weight of the log of a story's share of the latest texts
    size: float = 0.07  # and against it, that of the log of all its texts
    youth: float = 0.1  # over its texts: the least weight of each span, so that a story can start
    least: float = -1.05  # a text needs this score to join a story,
    least_per_word: float = 0.52  # and this much for each of its words
    copy: float = 0.55  # or this Jaccard index with the story's average text
    merging: float = 0.42  # the cosine at which two stories are one
    splitting: float = 0.33  # the one under which two sides of a story are two,
    tightness: float = 0.6  # if each side's cells have this mean cosine with it
    strangers: float = 0.14  # under this, chance has joined the sides, and they need not be tight
    strictness: float = 0.0  # not fitted: what the granularity adds to `least`, for an established story

    def at(self, granularity: float) -> "Fit":
        def sharpened(cosine: float) -> float:
            odds = math.sqrt(granularity) * cosine / (1 - cosine)
            return odds / (1 + odds)

        return self._replace(
            strictness=math.log(granularity),
            merging=sharpened(self.merging),
            splitting=sharpened(self.splitting),
        )


FIT = Fit()
