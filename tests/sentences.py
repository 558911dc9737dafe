"""Sentences on three topics that share few words."""

import itertools
import random

from tests.streams import START

TOPICS = [
    (
        "The striker|Our goalkeeper|A young midfielder|The football captain|The winger|United's defender",
        "scores|saves a penalty|is sent off|misses the goal|wins the match|heads the ball in",
        "in the cup final|in extra time|against the league champions|at the stadium|before half-time",
    ),
    (
        "The central bank|The treasury|A large lender|The finance minister|The bond market|A pension fund",
        "raises interest rates|warns of inflation|cuts its forecast|sells debt|fears a recession|buys shares",
        "as prices rise|amid weak earnings|to calm investors|as the dollar falls|after the budget",
    ),
    (
        "A hurricane|Heavy rain|A blizzard|The thunderstorm|A tropical storm|Gale-force wind",
        "floods roads|topples trees|cuts power lines|batters the coast|closes schools|damages roofs",
        "overnight|as rivers swell|for a third day|despite weather warnings|across the north",
    ),
]

TOPIC_OF = {
    " ".join(words): topic
    for topic, parts in enumerate(TOPICS)
    for words in itertools.product(*(part.split("|") for part in parts))
}


def sentences(count):
    return random.Random(0).sample(list(TOPIC_OF), count)


def headlines(count, tenant="news", start=START, step=50):
    return [
        {"tenant": tenant, "timestamp": start + step * row, "id": row, "text": text}
        for row, text in enumerate(sentences(count))
    ]
