import csv
import io
import re
from collections import Counter

import pytest

from edm_job.errors import UsageError
from edm_job.inputs.files import text as text_files
from tests.fuzz.answers import Good, Number, answers_of_file, good_or_none, number_in, only_good, time_in
from tests.fuzz.generators import chances
from tests.job.inputs.files.test_csv import SAME_AS_CLEAN

pytestmark = pytest.mark.slow

HEADER = ["tenant", "timestamp", "id", "x", "y", "note"]
TIME = 1_706_693_400_000
GIVEN = ("features=x,y", "files.decimal=point", "times.order=day_first", "times.unit=ms")
ODD_SETTINGS = [
    *("files.header=true", "files.header=false", "files.skip_lines=1", "files.columns=a,b,c,d,e"),
    *("files.delimiter=space", "files.delimiter=\\", "files.delimiter=^", "files.decimal=comma"),
    *("files.format=csv", "files.format=json", "files.encoding=utf-16", "files.encoding=cp932"),
    *("files.encoding=utf-7", "files.encoding=utf-32", "files.encoding=idna", "files.delimiter=-"),
    *("text=id", "features=x", "features=id", "time=x", "time=none", "metric=haversine", "times.unit=excel"),
    *("limits.record_bytes=30", "limits.dimensions=1", "times.format=%Y"),
]


def rows_of(chance, count, oddness):
    def usually(cell):
        return chance.choice([chance.text(), chance.number()]) if chance.one_in(oddness) else cell

    time = chance.choice([str(TIME), "2024-01-31T09:30:00Z"])
    return [
        [usually("acme"), time, usually(f"r{row}"), usually("1.5"), usually(chance.number()), usually("ok")]
        for row in range(count)
    ]


def written(rows, delimiter, **options):
    """With CRLF for a line's end, Python quotes the cells that hold either character."""
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **options).writerows(rows)
    return text.getvalue()


def expected(text, delimiter):
    """Raises csv.Error where the text is not strictly CSV."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, strict=True)
    rows = [row for row in reader if row != HEADER]
    if any(len(row) != len(HEADER) and "\n" in "".join(row) for row in rows):
        raise csv.Error("taken for stray quotes, which cost a line each")
    rows = [row for row in rows if "".join(row).strip(" \t\0\x1a\xa0")]
    return [
        answer_to(row, position) if len(row) == len(HEADER) else None for position, row in enumerate(rows)
    ]


def answer_to(row, position):
    tenant, time, identity, *cells, _ = row
    grouped = r"[-+]?[1-9][0-9]{0,2}([, '\xa0][0-9]{3})+(\.[0-9]*)?"
    cells = [cell.strip(" \t\n\xa0").replace("−", "-") for cell in cells]
    cells = [re.sub("[, '\xa0]", "", cell) if re.fullmatch(grouped, cell) else cell for cell in cells]
    time = time_in(time, order="day_first", unit="ms")
    return good_or_none(tenant, time, identity or Number(position), list(map(number_in, cells)))


def test_any_cells_that_python_writes_are_read_back(tmp_path, monkeypatch):
    path = tmp_path / "data.csv"
    for chance in chances("cells", 70):
        delimiter, quoting = chance.choice(",,;\t|"), chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        rows = rows_of(chance, 5, 10**9) + rows_of(chance, chance.randrange(15), chance.choice([2, 8]))
        chance.shuffle(rows)
        text = written([HEADER, *rows], delimiter, quoting=quoting)
        text = text.replace("\r\n", chance.choice(["\n", "\r\n", "\r"]))
        path.write_bytes(text.encode(chance.choice(["utf-8-sig", "utf-8-sig", "utf-16"])))
        monkeypatch.setattr(text_files, "BLOCK_BYTES", chance.choice([97, 1 << 22]))
        try:
            assert only_good(answers_of_file(path, *GIVEN)) == expected(text, delimiter), chance
        except UsageError as error:  # a small first block is all the sample
            assert "and no number" in str(error) or ("is an array" in str(error) and "[1, 2]" in text), chance


def test_padding_changes_no_cell(tmp_path):
    path = tmp_path / "data.csv"
    for chance in chances("padding", 40):
        delimiter = chance.choice(",;| ")
        rows = [HEADER, *rows_of(chance, 8, 10**9), *rows_of(chance, chance.randrange(12), 3)]
        rows[chance.randrange(1, len(rows))][2] = chance.choice(['12 " pipe', 'a "b', 'c"', "a\nb"])

        def padded(cell, chance=chance, delimiter=delimiter):
            if not cell or re.search(f'[{delimiter}\r\n]|^[" ]| $', cell) or chance.one_in(5):
                cell = '"' + cell.replace('"', '""') + '"'
            return " " * chance.randint(1, 3) + cell + " " * chance.randrange(3)

        path.write_bytes("".join(delimiter.join(map(padded, row)) + "\n" for row in rows).encode("utf-8-sig"))
        found = answers_of_file(path, *GIVEN, *["files.delimiter=space"] * (delimiter == " "))
        assert only_good(found) == expected(written(rows, ","), ","), chance


def test_damaged_rows_cost_no_others_wherever_blocks_end(tmp_path, monkeypatch):
    path, compared = tmp_path / "data.csv", 0
    for chance in chances("damaged rows", 50):
        delimiter = chance.choice(",;\t")
        before, after = (written(rows_of(chance, 8, 10**9), delimiter).encode() for _ in range(2))
        middle = chance.damaged(written(rows_of(chance, 3, 4), delimiter).encode()) + b"\n"
        content = written([HEADER], delimiter).encode() + before + middle + after
        path.write_bytes(content)
        pairs = (*GIVEN, "files.encoding=utf-8")
        monkeypatch.setattr(text_files, "BLOCK_BYTES", 1 << 22)
        found = answers_of_file(path, *pairs)
        monkeypatch.setattr(text_files, "BLOCK_BYTES", chance.randint(20, 300))
        assert answers_of_file(path, *pairs) == found, chance

        good = only_good(found)
        assert good[:8] == expected(before.decode(), delimiter), chance
        assert good[-8:] == expected(after.decode(), delimiter), chance
        try:
            right = expected(content.decode(), delimiter)
        except (csv.Error, UnicodeDecodeError):
            continue
        assert good == right, chance
        compared += 1
    assert compared > 10


@pytest.mark.parametrize("source", ["samples", "scraps"])
def test_any_file_gives_answers_or_names_the_cause(tmp_path, source):
    path, outcomes = tmp_path / "data.csv", Counter()
    samples = [each.encode() if isinstance(each, str) else each for each in SAME_AS_CLEAN.values()]
    for chance in chances(source, 140):
        if source == "samples":
            content = chance.damaged(chance.choice(samples)[: chance.choice([30, 120, 600])])
        else:
            names = [*HEADER, "features", "text", "index", "#", "0", "1", "", "lat", "lon", "sep=;", "sep=1"]
            times = [
                "01/02/2024",
                "13/01/24",
                "1/31/2024",
                "20240131",
                "45000.5",
                "1.7E+12",
                "1,234",
                "[1 2]",
            ]
            width, pool = (
                chance.randint(1, 4),
                [chance.text(), chance.number(), *chance.sample(times, 2), "2"],
            )
            rows = [chance.choices(names, k=width)] * chance.randrange(3)
            rows += [chance.choices(pool, k=width + chance.one_in(9)) for _ in range(chance.randrange(7))]
            mark = chance.choice([",", ",", ", ", ";", " ", "\t"])
            content = "\n".join(map(mark.join, rows)).encode(
                chance.choice(["utf-8", "utf-8", "cp1250"]), "ignore"
            )
        path.write_bytes(content)
        try:
            found = answers_of_file(path, *chance.sample(ODD_SETTINGS, chance.one_in(2)))
        except UsageError as error:
            assert str(error).encode(), chance
            outcomes["stopped"] += 1
        else:
            outcomes["read"] += any(isinstance(answer, Good) for answer in found)
    assert min(outcomes["stopped"], outcomes["read"]) > outcomes.total() / 20
