"""What a cluster of texts is about."""

from edm_core._numba.jit import kernel
from edm_core.arrays import Rows
from edm_core.spaces.words.profiles import Profiles

MOST_KEYWORDS = 5
LEAST_SHARE = 0.25  # of the first keyword's strength


@kernel
def find_keywords(profiles: Profiles, keywords: Rows) -> None:
    """Fill each group's row of `keywords` with the rows of its strongest words. Uses up the strengths."""
    strengths = profiles.strengths
    for group in range(len(keywords)):
        start, stop = profiles.starts[group], profiles.starts[group + 1]
        least = 0.0
        for rank in range(min(MOST_KEYWORDS, stop - start)):
            best = start
            for row in range(start, stop):
                if strengths[row] > strengths[best]:
                    best = row
            if strengths[best] > least:
                keywords[group, rank] = best
                least = max(least, LEAST_SHARE * strengths[best])
                strengths[best] = 0
