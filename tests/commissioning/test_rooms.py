import openpyxl
import pytest

from service.commissioning.rooms import read_rooms
from service.core.errors import InputError

HEADER = "room,area,outside walls,windows,radiators,neighbours,above,below\n"
TABLE = HEADER + "Büro 1.01,20.5,N 4 + W 5.5,N 3.2,2x1706 + 900,hall 4.5,roof,ground\nhall,12,,,,,roof,cellar\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "rooms.csv").write_bytes(text.encode(encoding))
        return read_rooms(tmp_path / "rooms.csv")

    return read


def facts(rooms):
    return [{key: value for key, value in vars(room).items() if key != "place"} for room in rooms]


def test_a_row_becomes_a_room(read):
    (office, hall), _ = read(TABLE)
    assert (office.name, office.area_m2, office.height_m) == ("Büro 1.01", 20.5, 2.8)
    assert (office.outside_m, office.windows_m2) == ({0: 4, 270: 5.5}, {0: 3.2})
    assert (office.radiators_w, office.valve, office.neighbours_m) == ([1706, 1706, 900], "pi", {"hall": 4.5})
    assert (hall.radiators_w, hall.valve, hall.below) == ([], None, "cellar")


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_a_continental_spreadsheet_reads_like_the_clean_table(read, encoding):
    saved = (
        "Survey, March\r\n\r\nRoom;Area (m²);Outside walls [m];Windows;Radiators;Neighbors;Above;Below;Remarks\r\n"
        'Büro 1.01;20,5;"north 4; West: 5,5 m";n 3,2;2 × 1.706 W + 0,9 kW;Hall 4,5;Roof;Ground;cold\r\n'
        "hall;12;-;-;0;;roof;cellar;\r\nTotal;32,5;;;;;;;\r\n"
    )
    rooms, notes = read(saved, encoding)
    assert facts(rooms) == facts(read(TABLE)[0])
    assert any("Remarks" in note for note in notes)
    assert any("Total" in note for note in notes)


def test_a_workbook_reads_like_the_clean_table(read, tmp_path):
    book = openpyxl.Workbook()
    for line in TABLE.splitlines():
        book.active.append([float(cell) if cell in ("20.5", "12") else cell for cell in line.split(",")])
    book.save(tmp_path / "rooms.xlsx")
    assert facts(read_rooms(tmp_path / "rooms.xlsx")[0]) == facts(read(TABLE)[0])


def test_feet_and_btu_are_converted(read):
    (room,), _ = read("room,area (sq ft),outside walls (ft),radiators (BTU/h)\na,1000,135° 10,3412\n")
    assert room.area_m2 == pytest.approx(92.9, abs=0.01)
    assert room.outside_m == pytest.approx({135: 3.048})
    assert room.radiators_w == pytest.approx([1000], abs=0.1)


def test_neighbours_names_may_hold_numbers_and_separators(read):
    rows = ["a,9,,,900,room 1 2.5 + room 1 2 + R+D,,", "room 1,9,,,,,,", "room 1 2,9,,,,,,", "R+D,9,,,,,,"]
    rooms, _ = read(HEADER + "\n".join(rows))
    assert rooms[0].neighbours_m == {"room 1": 2.5, "room 1 2": None, "R+D": None}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("N 4", "O 4", "line 2, column 'outside walls': 'o' is not a direction"),
        ("N 4", "4", "write a direction and then a number"),
        ("hall 4.5", "hal 4.5", "no room is named 'hal'; did you mean 'hall'"),
        ("+ 900", "+ 0.9", "'0.9' is not between 50 and 100000 W"),
        ("2x1706 + 900", '"800,900"', "'800,900' is not between"),
        ("2x1706", "1706x2", "write the count first"),
        ("20.5", "", "column 'area': empty"),
        ("20.5", "20.5 kW", "the unit 'kw' does not fit"),
        ("hall,12", "büro 1.01,12", "is taken"),
        ("cellar", "celar", "did you mean 'cellar'"),
        ("windows", "windwos", "did you mean 'windows'"),
        (",radiators", ",x", "no column 'radiators'"),
        ("roof,ground", "roof,ground,more", "more cells than headings"),
    ],
)
def test_a_bad_cell_is_named_with_its_cure(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(TABLE.replace(old, new))
