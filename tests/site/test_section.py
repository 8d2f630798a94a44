import pytest

from service.core.errors import InputError
from service.core.resources import OFFICE
from service.site.load import load_site
from service.site.section import Secret, parse_section


def test_a_secret_comes_from_the_environment(monkeypatch):
    monkeypatch.setenv("A_TOKEN", " made-up\n")
    assert Secret(env="A_TOKEN").reveal("web.viewer_token") == "made-up"


def test_a_secret_comes_from_a_file_beside_the_site_file(tmp_path):
    (tmp_path / "token").write_text("made-up\r\n", encoding="utf-8-sig")
    assert parse_section(Secret, {"file": "token"}, site_dir=tmp_path).reveal("web.viewer_token") == "made-up"


def test_a_missing_secret_names_the_key_and_where_it_should_be(tmp_path, monkeypatch):
    monkeypatch.delenv("A_TOKEN", raising=False)
    with pytest.raises(InputError, match=r"web\.viewer_token: .*set the environment variable A_TOKEN"):
        Secret(env="A_TOKEN").reveal("web.viewer_token")
    with pytest.raises(InputError, match=f"put it in {tmp_path}/absent"):
        Secret(file=tmp_path / "absent").reveal("web.viewer_token")


@pytest.mark.parametrize("value", ["made-up-token", "8675309", '{ env = "A", file = "made-up-token" }'])
def test_a_secret_in_the_site_file_is_refused_and_not_repeated(value):
    with pytest.raises(InputError, match=r"web\.viewer_token: .*env") as refusal:
        load_site(OFFICE, [f"web.viewer_token={value}"])
    assert "made-up-token" not in str(refusal.value)
    assert "8675309" not in str(refusal.value)
