import pytest

from service.core.errors import InputError
from service.core.resources import OFFICE
from service.site.load import MAX_BYTES, load_site

TEXT = OFFICE.read_text().replace("Six-zone office", "Büro Süd")


def load(tmp_path, content, *assignments):
    (tmp_path / "site.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_site(tmp_path / "site.toml", assignments)


def test_the_office_runs_on_the_simulated_plant_and_synthetic_weather(office):
    assert office.controlled_zones == ["room-2", "room-3", "room-4", "room-5"]
    assert (office.is_simulated, office.weather.source) == (True, "synthetic")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_file_from_another_system_reads_alike(tmp_path, encoding, newline):
    assert (
        load(tmp_path, TEXT.replace("\n", newline).encode(encoding)).model_dump() == load(tmp_path, TEXT).model_dump()
    )


def test_paths_start_at_the_site_file(tmp_path):
    site = load(tmp_path, TEXT + '[weather]\nfile = "weather/a.epw"\n')
    assert (site.weather.source, site.weather.file) == ("file", tmp_path / "weather" / "a.epw")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.encode("cp1252"), "line 7 is not UTF-8"),
        (TEXT.replace("51.66", "51,66"), "line 8.*decimals a point"),
        (TEXT.replace("latitude =", "latitude\xa0="), "line 8.*no-break space"),
        (TEXT.replace('"Büro Süd"', "“Büro”"), "line 7.*left double quotation mark"),
        (TEXT + '[weather]\nfile = "C:\\weather.epw"', "single quotes"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("", "site: missing"),
        ("[trends]\nmax_gap_s = 60\n\n[ trends ]  # again\n", r"line 4.*\[trends\] is already at line 1; move these"),
        ("[trends]\npoints.supply_c = 2\n[trends.points]", r"keys above already define \[trends.points\]"),
        ("[trends]\nmax_gap_s = 60\nmax_gap_s = 90", "max_gap_s is given twice, first at line 2"),
        ("[trends.points]\nsupply_c = 2\nsupply_c.unit = 'F'\n", r"supply_c = \{ column = .*, unit = "),
        ("Time;Room\n2024-01-15 08:00;20\n", "a table, not a site file.*hydronic init.*hydronic trends"),
        ("#" * (MAX_BYTES + 1), "larger than 5 MB"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_bad_file_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(InputError, match=f"site.toml: .*{message}"):
        load(tmp_path, content)


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in (tmp_path / "absent.toml", tmp_path):
        with pytest.raises(InputError, match="give the path of a site file"):
            load_site(path)


def test_set_takes_toml_or_plain_text_and_the_last_one_wins():
    site = load_site(
        OFFICE,
        [
            "comfort.default=everyday",
            "site.name=Hall = A",
            "walls.2.area_m2=3",
            "walls.2.area_m2=9.5",
            "comfort.schedules.everyday.occupied_c=[20, 23]",
            "control.curve.slope=1.5",
        ],
    )
    assert (site.site.name, site.walls[1].area_m2, site.control.curve.slope) == ("Hall = A", 9.5, 1.5)
    assert site.comfort.schedules[site.comfort.default].occupied_c == (20, 23)


def test_set_reaches_a_name_with_a_dot(tmp_path):
    text = TEXT.replace("zones.room-2", 'zones."room-2"').replace("room-2", "2.01 <A>")
    assert load(tmp_path, text, 'zones."2.01 <A>".height_m=3').zones["2.01 <A>"].height_m == 3


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("comfort.default", "dotted.key=value"),
        ("=3", "dotted.key=value"),
        ("a b=3", "dotted.key=value"),
        ("walls.0.area_m2=3", "a number from 1 to 35"),
        ("walls.first.area_m2=3", "a number from 1 to 35"),
        ("site.name.first=A", "holds a value, not a table"),
    ],
)
def test_a_bad_set_is_refused(assignment, message):
    with pytest.raises(InputError, match=f"--set .*{message}"):
        load_site(OFFICE, [assignment])


@pytest.mark.parametrize(
    ("name", "content", "cure"),
    [
        ("rooms.CSV", "Büro;=1+1\n".encode("cp1252"), "hydronic init"),
        ("log.xlsx", b"PK\x03\x04\xff", "hydronic trends SITE FILE"),
        ("hall.ics", b"BEGIN:VCALENDAR", "bookings"),
    ],
)
def test_another_kind_of_file_is_sent_to_where_it_belongs(tmp_path, name, content, cure):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: this is a .*, not a site file; .*{cure}"):
        load_site(tmp_path / name)


def test_set_adds_a_key_to_a_point_that_is_mapped_by_its_name_alone():
    site = load_site(OFFICE, ["trends.points.supply_c=Vorlauf", "trends.points.supply_c.unit=F"])
    assert (site.trends.points["supply_c"].column, site.trends.points["supply_c"].unit) == ("Vorlauf", "°F")
