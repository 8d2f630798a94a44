"""An `sh` block is run. A `console` block needs a building or a server, so it is only parsed."""

import os
import re
import shlex
import subprocess
import sys
from functools import cache
from itertools import pairwise, takewhile
from pathlib import Path

import pytest
import typer.main

from service.cli.main import build_app
from service.core.errors import InputError
from service.core.resources import OFFICE
from service.site.load import load_site
from tests.docs.pages import PAGES, ROOT, blocks, fences


@cache
def hydronic():
    return typer.main.get_command(build_app([]))


def hydronic_calls(block):
    """The arguments of each call, also under a prompt, a path or a wrapper such as `docker compose exec`."""
    for line in block.replace("\\\n", " ").splitlines():
        for call in re.finditer(r"(?:^\s*|\$ |/bin/|&& |=\S* |hydronic )hydronic ((?!hydronic )\S.*)", line):
            words = shlex.split(call[1], comments=True)
            yield list(takewhile(lambda word: not re.fullmatch(r"[|&;]+|[12]?>.*", word), words))


def check_parses(arguments):
    command = hydronic()
    while arguments and hasattr(command, "commands") and not arguments[0].startswith("-"):
        assert arguments[0] in command.commands
        command, arguments = command.commands[arguments[0]], arguments[1:]
    if not {"--help", "--version"} & set(arguments):
        command.make_context("hydronic", list(arguments))


def check_key_exists(assignment):
    try:
        load_site(OFFICE, [assignment])
    except InputError as error:  # its value may well need another site
        assert "unknown key" not in str(error)


@pytest.mark.parametrize("block", blocks("console", "sh"))
def test_commands_flags_and_keys_exist(block):
    for arguments in hydronic_calls(block):
        check_parses(arguments)
        for flag, assignment in pairwise(arguments):
            if flag == "--set":
                check_key_exists(assignment)


def test_a_wrong_flag_would_be_noticed():
    (arguments,) = hydronic_calls("$ .venv/bin/hydronic check site.toml \\\n  --sett a=b | less")
    with pytest.raises(Exception, match="--sett"):
        check_parses(arguments)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_make_targets_and_benchmarks_exist(page):
    text = page.read_text(encoding="utf-8")
    targets = re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    code = "\n".join(fence.content for fence in fences(page, "console", "sh"))
    named = re.findall(r"`make ([a-z-]+)", text) + re.findall(r"^(?:\$ )?make ([a-z-]+)", code, re.MULTILINE)
    assert set(named) <= set(targets)
    for module in re.findall(r"-m (benchmarks\.[\w.]*\w)", text):
        path = ROOT / module.replace(".", "/")
        assert path.with_suffix(".py").exists() or (path / "__main__.py").exists()


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if fences(page, "sh")], ids=lambda page: page.name)
def test_a_pages_commands_run_in_order(page, tmp_path):
    programs = Path(sys.executable).parent
    (tmp_path / "config").symlink_to(ROOT / "config")
    (tmp_path / ".venv").symlink_to(programs.parent)
    result = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", "".join(fence.content for fence in fences(page, "sh"))],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr
