import pytest

from service.core.errors import InputError
from service.tabular.table import read_table


def table(tmp_path, text):
    (tmp_path / "rooms.csv").write_text(text)
    return read_table(tmp_path / "rooms.csv", lambda heading: heading in ("room", "area", "power"))


def test_titles_are_passed_over_and_units_join_the_headings(tmp_path):
    rooms = table(tmp_path, "Survey;2024\n\nroom;area;power\n;m²;W\nhall;20,5;1.500\nloft;8\n")
    assert rooms.headings == ["room", "area m²", "power W"]
    assert [rooms.number(row, 2) for row in rooms.rows] == [(1500, ""), None]


@pytest.mark.parametrize(("cell", "message"), [("1.500", r"could be 1\.5 or 1500"), ("big", "'big' is not a number")])
def test_a_doubtful_cell_is_named(tmp_path, cell, message):
    rooms = table(tmp_path, f"room;power\nhall;{cell}\n")
    with pytest.raises(InputError, match=f"line 2, column 'power': .*{message}"):
        rooms.number(rooms.rows[0], 1)
