import csv
import random
import re

import pytest

from edm_job.errors import UsageError
from edm_job.inputs.files import text as text_files
from tests.job.inputs.files.reading import CLEAN, HEADER, ROWS, changed, read, table

TEXT = table()
LINES = TEXT.splitlines(keepends=True)
COMMAS = [[*row[:3], *(str(number).replace(".", ",") for number in row[3:])] for row in ROWS]
INDEXED = [[n, *row] for n, row in enumerate(ROWS)]

SAME_AS_CLEAN = {
    "clean": TEXT,
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 with no mark": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "excel's unicode text": table(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "cp1252": TEXT.encode("cp1252"),
    "crlf": table(lineterminator="\r\n"),
    "cr": table(lineterminator="\r"),
    "no last newline": TEXT[:-1],
    "end-of-file mark": TEXT + "\x1a",
    "semicolons": table(delimiter=";"),
    "bars": table(delimiter="|"),
    "aligned": "".join("  " + "   ".join(f'"{cell}"' for cell in row) + "\n" for row in [HEADER, *ROWS]),
    "padded": re.sub(r",(?! )", ", ", TEXT),
    "sep line": "sep=;\n" + table(delimiter=";"),
    "all quoted": table(quoting=csv.QUOTE_ALL),
    "decimal commas": table(COMMAS, delimiter=";"),
    "quoted decimal commas": table(COMMAS),
    "both decimal marks": table(changed("x", lambda x: str(x).replace(".", ",")), delimiter=";"),
    "thousands": table(changed("y", "{:,}".format)),
    "german thousands": table(changed("y", lambda y: f"1.{y[1:]}", COMMAS), delimiter=";"),
    "exponents": table(changed("y", "{:.18e}".format)),
    "typeset minus": TEXT.replace(",-", ",−"),
    "empty rows": "\n" + "".join(LINES[:5]) + '\n,,,,\n  \n"","","","",""\n' + "".join(LINES[5:]) + "\n\n",
    "title": "Sensor export\n\n" + TEXT,
    "padded title": "Sensor export,,,,\nMade on,2024-03-01,,,\n,,,,\n" + TEXT,
    "title as wide as the table": "Export of north, south, east, west, 2024\n" + TEXT,
    "title with a quote": '"Sensor export\n' + TEXT,
    "comments": "# one, two\n# three\n" + TEXT,
    "pandas index": table(INDEXED, ["", *HEADER]),
    "pandas index read back": table(INDEXED, ["Unnamed: 0", *HEADER]),
    "reset index": table(INDEXED, ["index", *HEADER]),
    "r row names": table([[n + 1, *row] for n, *row in INDEXED]),
    "header spelling": table(header=[" Tenant", "Time Stamp ", "ID", "X", "y"]),
    "trailing delimiters": TEXT.replace("\n", ",\n"),
    "trailing delimiters on records": LINES[0] + "".join(LINES[1:]).replace("\n", ",\n"),
    "trailing delimiter on the header": TEXT.replace("\n", ",\n", 1),
    "joined files": "\ufeff" + "".join(LINES[:9]) + "\ufeff" + LINES[0] + "".join(LINES[9:]),
    "notes with line breaks": table([[*row, 'a;b\n\n"c",d'] for row in ROWS], [*HEADER, "note\non it"]),
}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_the_way_a_table_is_saved_changes_nothing(save, name):
    assert read(save(SAME_AS_CLEAN[name]))[:2] == (CLEAN, [])


@pytest.mark.parametrize("name", ["crlf", "excel's unicode text", "notes with line breaks", "padded title"])
def test_nor_does_where_blocks_end(save, monkeypatch, name):
    monkeypatch.setattr(text_files, "BLOCK_BYTES", 53)
    assert read(save(SAME_AS_CLEAN[name]))[:2] == (CLEAN, [])


@pytest.mark.parametrize(
    ("content", "cause", "settings", "values"),
    [
        ("x;y\n1,234;5\n2,500;6\n", "1,234", {"files__decimal": "comma"}, [[1.234, 5], [2.5, 6]]),
        ('x,y\n"1,234",5\n"2,500",6\n', "1,234", {"files__decimal": "point"}, [[1234, 5], [2500, 6]]),
        ("x;y\n1.234;5\n980;6\n", "1.234", {"files__decimal": "comma"}, [[1234, 5], [980, 6]]),
        ("x\n1,5\n2,25\n", "decimal commas", {"files__delimiter": "semicolon"}, [[1.5], [2.25]]),
        ("a,4,5\n1,2,3\n1,2,4\n", "line 1", {"files__header": "true"}, [[1, 2, 3], [1, 2, 4]]),
        ("0,1\n1,1\n0,1\n", "line 1", {"files__header": "true"}, [[1, 1], [0, 1]]),
        ("a,1,2\nb,3,4\n", "no header", {"files__columns": "tenant,x,y"}, [[1, 2], [3, 4]]),
        ("a,1,2\nb,3,4\n", "no header", {"files__header": "false"}, [[1, 2], [3, 4]]),
        ("1706693400,2\n1706693401,4\n", "column1", {"files__columns": "timestamp,x"}, [[2], [4]]),
        ("x,price\n1,$5.00\n2,$6.50\n", "price", {"ignore": "price"}, [[1], [2]]),
    ],
)
def test_an_ambiguous_table_names_the_cause_and_the_flag_that_settles_it(
    save, content, cause, settings, values
):
    with pytest.raises(UsageError) as caught:
        read(save(content))
    assert cause in str(caught.value)
    assert next(iter(settings)).replace("__", ".") in str(caught.value)
    assert read(save(content), **settings).values == values


@pytest.mark.parametrize(
    "content",
    [
        "1.5,2\n3,4.25\n5,6\n",
        "1,5;2\n3;4,25\n5;6\n",
        "1.5 2\n3 4.25\n5 6\n",
        "My points\n1.5,2\n3,4.25\n5,6\n",
        "0,1\n1.5,2.0\n3.0,4.25\n5.0,6.0\n",
        ",0,1\n0,1.5,2\n1,3,4.25\n2,5,6\n",
        ",,x,y\n0,0,1.5,2\n0,1,3,4.25\n1,0,5,6\n",
        "# x y\n1.5 2\n3 4.25\n5 6\n",
        "Points of March, all of them\nx,y\n1.5,2\n3,4.25\n5,6\n",
        "tenant,400,410\na,1.5,2\na,3,4.25\na,5,6\n",
        'features,n\n"[1.5, 2]",1\n[3.   4.25],1\n"[5,6]",1\n',
    ],
)
def test_numbers_with_no_header_or_an_odd_one_lose_no_row(save, content):
    result = read(save(content))
    assert [record[1:] for record in result.records] == [(0, 0, [1.5, 2]), (1, 1, [3, 4.25]), (2, 2, [5, 6])]


@pytest.mark.parametrize("first", ["N/A,N/A", "1", "1,7,7"])
def test_a_bad_first_row_is_neither_a_header_nor_a_title(save, first):
    result = read(save(first + "\n1,2\n3,4\n5,6\n"))
    assert (len(result.records), len(result.rejections)) == (3, 1)


def test_decimal_commas_between_commas_stop_the_run(save):
    with pytest.raises(UsageError, match="2 names, but the rows have 4 cells"):
        read(save("x,y\n1,5,2,5\n3,5,4,5\n"))


def test_columns_with_no_header_can_be_named_by_number(save):
    assert read(save(table(header=None)), tenant="column1", time="column2", id="column3").records == CLEAN


def test_skip_lines_finds_a_table_under_another(save):
    assert read(save("a,b,c,d,e\n1,2,3,4,5\n" + TEXT), files__skip_lines=2)[:2] == (CLEAN, [])


def test_a_decimal_comma_that_comes_late_is_still_found(save, monkeypatch):
    monkeypatch.setattr(text_files, "BLOCK_BYTES", 256)
    assert read(save("x;y\n1,250;2\n" + "1;2\n" * 300 + "1,5;2\n")).values[::301] == [[1.25, 2], [1.5, 2]]


def test_tenants_and_ids_stay_as_written(save):
    names = ["007", "7", "NA", "null", "1e3", "9223372036854775809", " a ", 'a"b\\', "a\nb", "東京🙂", "1,5"]
    result = read(save(table([[name, 1, name, 1.5, 2] for name in names])))
    assert [(tenant, id_) for tenant, _, id_, _ in result.records] == [(name, name) for name in names]


def test_one_column_of_text_keeps_its_punctuation(save):
    texts = ["Fed holds rates, for now", "Rain; then sun", 'He said "no"', "Stocks fall, again"]
    assert read(save("text\n" + "\n".join(texts))).values == texts


def test_bad_rows_are_rejected_in_their_places_and_the_column_stays(save):
    bad = {
        0: (b"a,1706693400,i,N/A,1", "missing_value"),
        3: (b"a,1706693400,i,,1", "missing_value"),
        4: (b"a,1706693400,i,1", "malformed"),
        5: (b'a,1706693400,"i,1,2', "malformed"),
        9: (b"a,1706693400,i,1,2,3", "malformed"),
        10: (b"a\xff,1706693400,i,1,2", "bad_encoding"),
        11: (b"a,,i,1,2", "missing_time"),
        12: (b"a,soon,i,1,2", "bad_time"),
        20: (b"a,1706693400,i,NaN,2", "bad_value"),
        21: (b"a,1706693400,i,1e999,2", "bad_value"),
        22: (b"a\0,1706693400,i,1,2", "bad_tenant"),
        30: (b"a,1706693400,i,1," + b"2" * 300, "too_large"),
    }
    lines = TEXT.encode().splitlines()[1:]
    for row, (line, _) in bad.items():
        lines.insert(row, line)
    result = read(save(LINES[0].encode() + b"\n".join(lines)), limits__record_bytes=200)
    assert result.records == CLEAN
    assert result.faults == [(row, reason) for row, (_, reason) in bad.items()]
    assert [each.raw for each in result.rejections] == [
        line.decode(errors="backslashreplace") for line, _ in bad.values()
    ]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", ["Café", "São Paulo", "Málaga", "Köln", "O’Brien – €5"]),
        ("cp1250", ["Łódź", "Gdańsk", "Świętochłowice", "Częstochowa"]),
        ("cp1251", ["Центральный банк сохранил ключевую ставку", "В столице открылась новая станция метро"]),
        ("cp932", ["東京で新しい地下鉄の駅が開業しました", "日本銀行は金利を据え置くことを決めた"]),
    ],
)
def test_a_code_page_is_found_and_shown(save, page, names):
    names = ["plain"] * 3 + names
    result = read(save(table([[name, 1] for name in names], ["tenant", "x"]).encode(page)))
    assert [tenant for tenant, *_ in result.records] == names
    assert f"{page} (a guess" in result.description


@pytest.mark.parametrize(("page", "name"), [("cp1250", "Plzeň Přerov"), ("cp1254", "Muğla Eskişehir")])
def test_an_unclear_code_page_shows_its_readings(save, page, name):
    path = save(f"tenant,x\n{name},1\n".encode(page))
    with pytest.raises(UsageError, match=rf"{page} \('{name}'\).*files\.encoding"):
        read(path)
    assert read(path, files__encoding=page).records[0][0] == name


def test_the_first_accent_may_come_late(save):
    content = "tenant,x\n" + f"{'a' * 500},1\n" * 3000 + "Zürich,2\n"
    assert read(save(content.encode("cp1252"))).records[-1][0] == "Zürich"


@pytest.mark.slow
def test_damage_gives_a_message_or_rejections_and_never_a_crash(save):
    chance, outcomes = random.Random(1), set()
    samples = [each.encode() if isinstance(each, str) else each for each in SAME_AS_CLEAN.values()]
    for _ in range(150):
        content = bytearray(chance.choice(samples)[: chance.choice([30, 120, 900])])
        for _ in range(chance.randrange(6)):
            at = chance.randrange(len(content) + 1)
            content[at : at + chance.randrange(3)] = chance.choice(
                [b'"', b"\n", b",", b"\r", b"\0", b"\xe9", b" ", b""]
            )
        try:
            result = read(save(content))
        except UsageError:
            outcomes.add("message")
        else:
            outcomes.add("rejections" if result.rejections else "read")
    assert outcomes == {"message", "rejections", "read"}


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("name", ['"Frozen" wins', '"he said "hi" ok"', '"a""b"c', '12" pipe'])
def test_a_cell_with_loose_quotes_is_kept_as_written(tmp_path, name, delimiter):
    path = tmp_path / "points.csv"
    text = table(changed("id", lambda id_: f'{id_} "new"'), delimiter=delimiter)
    path.write_bytes(text.replace("acme", name).encode())
    found = read(path)
    assert found.records == [
        (tenant.replace("acme", name), time, f'{id_} "new"', values) for tenant, time, id_, values in CLEAN
    ]


@pytest.mark.parametrize("cell", [r'"say \"hi\""', r'"a \"b, c\" d"', r'"12\" pipe"', r'"end\""'])
def test_a_quote_escaped_with_a_backslash_is_rejected_and_named(tmp_path, cell):
    path, line = tmp_path / "points.csv", LINES[4].replace("acme", cell)
    path.write_bytes("".join([*LINES[:4], line, *LINES[5:]]).encode())
    found = read(path)
    assert found.records == CLEAN[:3] + CLEAN[4:]
    assert found.faults == [(3, "malformed")]
    assert "backslash" in found.rejections[0].detail


def test_a_quoted_cell_may_end_in_a_backslash(tmp_path):
    path = tmp_path / "points.csv"
    path.write_bytes(TEXT.replace("acme", '"C:\\data\\"').encode())
    assert read(path).records == [(tenant.replace("acme", "C:\\data\\"), *rest) for tenant, *rest in CLEAN]


@pytest.mark.parametrize(("gap", "delimiter"), [(", ", "comma"), ("   ", "space")])
def test_a_padded_table_may_have_line_breaks_in_quotes(save, gap, delimiter):
    rows = [["tenant", "x", "id"], ["a", "1.5", "b"], ['"c\nd"', "2.5", "e"], ["a", "3.5", '"f\ng"']]
    result = read(save("".join(gap.join(row) + "\n" for row in rows)), files__delimiter=delimiter)
    assert result[:2] == ([("a", 0, "b", [1.5]), ("c\nd", 1, "e", [2.5]), ("a", 2, "f\ng", [3.5])], [])


def test_a_quote_inside_a_cell_leaves_no_padding_on_later_ones(save):
    result = read(save('id, tenant, x\n12 " pipe, a, 1\nr, a, 2\n14 " pipe, a, 3\n'))
    assert [(tenant, id_) for tenant, _, id_, _ in result.records] == [
        ("a", id_) for id_ in ('12 " pipe', "r", '14 " pipe')
    ]


def test_long_runs_of_spaces_do_not_stall_the_reader(save):
    """Backtracking over them would take hours."""
    name = "a" + " " * 10**6 + "b"
    assert read(save(f"id, x\nr, 1\nr, 2\n{name}, 3\n")).records[2][2] == name
    header = " ".join(f"x{n}" for n in range(40))
    result = read(save(f"{header}\n" + ("1.5 " * 40 + "\n") * 5 + '"1"    ' * 20 + '"open\n'))
    assert (result.values, result.faults) == ([[1.5] * 40] * 5, [(5, "malformed")])


def test_a_declared_delimiter_may_be_a_digit(save):
    assert read(save("sep=1\nx1y\n312\n")).values == [[3, 2]]


def test_mostly_empty_rows_may_lie_under_a_title(save):
    assert read(save("Readings\n,1.5,\n,2.5,\n")).values == [[1.5], [2.5]]


def test_half_a_character_from_a_codec_costs_only_its_row(save):
    result = read(save("id,x\na,1\n+2AA-,2\nb,3\n"), files__encoding="utf-7")
    assert (result.values, result.faults) == ([[1], [3]], [(1, "bad_encoding")])


def test_a_codec_that_is_not_for_files_is_named(save):
    with pytest.raises(UsageError, match="as idna"):
        read(save(TEXT), files__encoding="idna")
