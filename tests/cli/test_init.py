import pytest
from typer.testing import CliRunner

from service.cli.main import build_app
from service.core.errors import InputError
from service.core.resources import EXAMPLES

ROOMS = EXAMPLES / "doe-small-office-rooms.csv"
FLAGS = ["--name", "DOE small office", "--latitude", "52.1", "--longitude", "5.18", "--timezone", "Europe/Amsterdam"]
FLAGS += ["--built", "2004", "--water", "70/55"]


def init(rooms, output, *more):
    arguments = ["init", str(rooms), *FLAGS, "--output", str(output), *more]
    return CliRunner().invoke(build_app(arguments), arguments, catch_exceptions=False)


def test_the_shipped_site_is_what_init_makes_of_the_shipped_table(tmp_path):
    assert "6 zones, 23 walls, 5 radiators" in init(ROOMS, tmp_path / "site.toml").stdout
    assert (tmp_path / "site.toml").read_bytes() == (EXAMPLES / "doe-small-office.toml").read_bytes()


def test_a_file_is_replaced_only_when_told(tmp_path):
    output = tmp_path / "site.toml"
    output.write_text("a week's work")
    with pytest.raises(InputError, match="--force"):
        init(ROOMS, output)
    with pytest.raises(InputError, match="--water"):
        init(ROOMS, output, "--force", "--water", "55/70")
    assert output.read_text() == "a week's work"
    init(ROOMS, output, "--force")
    assert "[zones.core]" in output.read_text(encoding="utf-8")


def test_the_table_itself_is_never_replaced(tmp_path):
    rooms = tmp_path / "rooms.csv"
    rooms.write_bytes(ROOMS.read_bytes())
    with pytest.raises(InputError, match="that is the table"):
        init(rooms, rooms, "--force")


def test_doubts_are_shown_at_once(tmp_path):
    rooms = tmp_path / "rooms.csv"
    rooms.write_text(ROOMS.read_text().replace("6600", "660"))
    assert "doubt: zones.north: its radiators cannot hold" in init(rooms, tmp_path / "site.toml").stderr
