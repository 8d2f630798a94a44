import gzip
import io
import zipfile
from datetime import datetime

import openpyxl
import pytest

from service.core.errors import InputError
from service.tabular import text
from service.tabular.sheet import open_sheet

TABLE = [["Küche", "°C"], ["a", "21,5"], ["b", "22,5"]]


def cells(path, content, **options):
    path.write_bytes(content)
    return [row.cells for row in open_sheet(path, **options).rows()]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        if sheet.max_column > 2:
            sheet["C1"].number_format = "0%"
    book.save(content := io.BytesIO())
    return content.getvalue()


def zipped(*names):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, "a,b\n" * 1000)
    return content.getvalue()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
@pytest.mark.parametrize(("separator", "newline"), [(";", "\r\n"), ("\t", "\r"), (" | ", "\n\n")])
def test_dialects_read_alike(tmp_path, encoding, separator, newline):
    content = newline.join(map(separator.join, TABLE)).encode(encoding)
    assert cells(tmp_path / "t.csv", content) == TABLE


def test_quotes_keep_commas_and_line_breaks_in_a_cell(tmp_path):
    assert cells(tmp_path / "t.csv", b'a,"b;\nc"\n1, "2,5"\n') == [["a", "b;\nc"], ["1", "2,5"]]


def test_the_expected_names_tell_the_code_page(tmp_path):
    content = "Čas;Kuchyně\n".encode("cp1250")
    assert cells(tmp_path / "t.csv", content, expected=["Kuchyně"]) == [["Čas", "Kuchyně"]]


def test_gzip_is_unpacked(tmp_path):
    assert cells(tmp_path / "t.gz", gzip.compress(b"a,b\n")) == [["a", "b"]]


def test_a_workbook_gives_numbers_times_and_percentages(tmp_path):
    content = workbook(Log=[[datetime.fromisoformat("2024-01-05 11:59:59.999"), 1.234, 0.45]])
    assert cells(tmp_path / "t.xlsx", content) == [["2024-01-05 12:00:00", 1.234, "45.000000%"]]


def test_the_worksheet_is_named_or_shows_itself(tmp_path):
    content = workbook(Notes=[["Exported today"]], Log=TABLE)
    assert cells(tmp_path / "t.xlsx", content, expected=["küche"]) == TABLE
    assert cells(tmp_path / "t.xlsx", content, worksheet="Notes") == [["Exported today"]]
    with pytest.raises(InputError, match="any of the worksheets 'Notes', 'Log'"):
        cells(tmp_path / "t.xlsx", content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b" \r\n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not a table"),
        (b"\xd0\xcf\x11\xe0 and so on", "save it as plain xlsx"),
        (zipped("a.csv")[:-30], "damaged"),
        (zipped("a.csv", "b.csv"), "holds 2 files"),
        (zipped("xl/workbook.xml"), "cannot read the workbook"),
        (b'a,b\n1,"2\n' + b"3,4\n" * 50, "line 2: .* quotation mark"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        cells(tmp_path / "t.csv", content)


@pytest.mark.parametrize("content", [b"a,b\n" * 1000, zipped("a.csv"), zipped("xl/workbook.xml")], ids=range(3))
def test_the_size_limit_counts_unpacked_bytes(tmp_path, monkeypatch, content):
    monkeypatch.setattr(text, "MAX_BYTES", 2000)
    with pytest.raises(InputError, match="once unpacked"):
        cells(tmp_path / "t.csv", content)
