import math
import re
from collections import Counter
from datetime import datetime, timedelta, timezone
from fractions import Fraction
from zoneinfo import ZoneInfo

import pytest

from edm_job.inputs.parsing.cells import Cells
from edm_job.inputs.parsing.layout import Layout
from edm_job.inputs.parsing.times import NO_TIME, read_times, why_no_time
from edm_job.settings.times import TimeSettings
from tests.fuzz.generators import chances

pytestmark = pytest.mark.slow

EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
EARLIEST, LATEST = -62_135_596_800_000, 253_402_300_799_999
DATES = [
    *("%Y-%m-%dT", "%Y-%m-%dT", "%Y-%m-%d ", "%Y/%m/%d ", "%d/%m/%Y ", "%d.%m.%Y, "),
    *("%d %b %Y ", "%a, %d %b %Y ", "%B %d, %Y at ", "%d-%b-%Y "),
]
CLOCKS = ["%H:%M:%S", "%H:%M:%S", "%H:%M:%S.%f", "%H:%M:%S,%f", "%H:%M", "%H%M%S", "%I:%M %p", "%I:%M:%S%p"]
ZONES = [None, None, "Europe/Berlin", "America/St_Johns", "Pacific/Kiritimati", "Australia/Lord_Howe"]
SPLICES = [each.encode() for each in (*"00112345699-+:.,/ TZ\0\n٣−é", "", "pm", "60", "24", "9" * 5000)]
ISO = r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{3}|\.\d{6})?)?([-+]\d\d:[0-5]\d)?)?"


def read(texts, **settings):
    cells = Cells.of_bytes([text.encode() for text in texts])
    times = read_times(cells, Layout(times=TimeSettings(**settings))).tolist()
    return [None if time == NO_TIME else time for time in times]


def milliseconds(moment, zone=None):
    zoned = moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(zone) if zone else timezone.utc)
    time = (zoned - EPOCH) // timedelta(milliseconds=1)
    return time if EARLIEST <= time <= LATEST else None


def written(chance):
    """A time in a documented form, and its `strptime` pattern."""
    year = chance.choice([1, 1900, 1969, 2000, 2024, 9999, chance.randint(1, 9999)])
    day = chance.choice([0, 58, 59, 90, 300, 364, chance.randrange(365)])
    seconds = chance.choice([0, 9000, 43_200, 86_399.999999, chance.uniform(0, 86_399)])
    moment = datetime(year, 1, 1) + timedelta(day, seconds)
    pattern = chance.choice(DATES) + chance.choice(CLOCKS)
    text = moment.strftime(pattern.replace("%Y", f"{year:04}"))
    if chance.one_in(2):
        return text, pattern
    offset = (
        chance.choice("+-")
        + f"{chance.randrange(24):02}{chance.choice([':', ':', ''])}{chance.randrange(60):02}"
    )
    return text + chance.choice(["Z", offset, offset]), pattern + "%z"


def test_written_times_are_read_as_strptime_reads_them():
    for chance in chances("written", 60):
        zone, cases = chance.choice(ZONES), [written(chance) for _ in range(100)]
        found = read([text for text, _ in cases], zone=zone, order="day_first")
        for (text, pattern), time in zip(cases, found, strict=True):
            assert time == milliseconds(datetime.strptime(text, pattern), zone), (text, zone)
        assert read([cases[0][0]], zone=zone, format=cases[0][1]) == found[:1]


def test_a_field_out_of_its_range_is_never_carried_over():
    outcomes = Counter()
    for chance in chances("ranges", 3000):
        text, pattern = written(chance)
        field = chance.choice(list(re.finditer(r"\d\d", text)))
        text = f"{text[: field.start()]}{chance.randrange(100):02}{text[field.end() :]}"
        # These have a meaning that strptime lacks, or digits that it may group in another way.
        is_special = re.search(r"24:00|\d\d:\d\d:6[01]|(00|1[3-9]|2[0-3]):[:\d]+ ?PM|00:[:\d]+ ?AM", text)
        if is_special or "%H%M" in pattern:
            continue
        try:
            right = milliseconds(datetime.strptime(text, pattern))
        except ValueError:
            right = None
        assert read([text], order="day_first") == [right], text
        outcomes[right is None] += 1
    assert min(outcomes[True], outcomes[False]) > 300


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"zone": "Pacific/Kiritimati", "order": "month_first"},
        {"format": "%Y-%m-%dT%H:%M:%S%z"},
        {"unit": "s"},
    ],
    ids=str,
)
def test_a_damaged_time_is_read_alike_in_any_company_or_has_a_reason(settings):
    layout, compared = Layout(time="timestamp", times=TimeSettings(**settings)), 0
    for chance in chances(f"damaged {settings}", 15):
        texts = [chance.choice([written(chance)[0]] * 5 + [chance.number()]).encode() for _ in range(100)]
        texts = [chance.damaged(text, SPLICES).decode(errors="replace") for text in texts]
        found = read(texts, **settings)
        for text, time in zip(texts, found, strict=True):
            assert read([text], **settings) == [time], text
            if time is None:
                assert len(why_no_time(text, layout, None)[1].encode()) < 1000
            elif re.fullmatch(ISO, text, re.ASCII) and not re.search("[T ]24|:60", text):
                assert time == milliseconds(datetime.fromisoformat(text), settings.get("zone")), text
                compared += 1
    assert compared or "format" in settings


def tick(number, unit):
    """In milliseconds, by the table in docs/input.md."""
    if unit is None:
        size = abs(number)
        unit = "s" if 10**8 <= size < 10**10 else "ms" if size < 10**14 else "us" if size < 10**17 else "ns"
    return {"s": 1000, "ms": 1, "us": Fraction(1, 1000), "ns": Fraction(1, 10**6)}[unit]


@pytest.mark.parametrize("unit", [None, "s", "ms", "us", "ns"])
def test_numbers_are_read_to_their_millisecond(unit):
    for chance in chances(f"numbers {unit}", 30):
        texts = []
        for _ in range(100):
            digits = chance.randint(1, 20)
            whole = chance.choice([chance.randrange(10**digits), 10**digits - 1, 10**digits, 2**63 - 1])
            fraction = chance.choice(["", "", ".0", f".{chance.randrange(1000):03}"])
            texts.append(chance.choice(["", "", "", "-", " "]) + str(whole) + fraction)
        for text, time in zip(texts, read(texts, unit=unit), strict=True):
            number = Fraction(text)
            is_plain = text.isdigit() and number < 2**63
            if not is_plain and (sum(map(str.isdigit, text)) > 15 or number * tick(number, unit) % 1 > 0.999):
                continue  # these are read as floats: to 15 digits, and to half a microsecond
            right = math.floor(number * tick(number, unit))
            is_unclear = unit is None and abs(number) < 10**8 and number % 1
            if is_unclear or not EARLIEST <= right <= LATEST or abs(number) >= 10**19:
                assert time is None, text
            else:
                assert time == right, text
