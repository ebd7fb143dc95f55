"""Patterns, links, and folders and lines without end."""

import os
import sys
from pathlib import Path

import pytest
from curves import diffcap

from diffcap_infer.messages import InputError
from diffcap_infer.reading import expand_wildcards, read_curves

TABLE = "concentration_nM,velocity_nm_per_s\n0,1\n5,2\n"


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(*names):
        for name in names:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(TABLE)

    return write


def matches(pattern):
    return [Path(match).as_posix() for match in expand_wildcards(pattern)]


@pytest.mark.parametrize(
    ("pattern", "found"),
    [
        ("**/*.csv", ["a.csv", "lab/[1]/c.csv", "lab/[1]/more/d.csv", "lab/b.csv"]),
        ("l?b/**/**/*.csv", ["lab/[1]/c.csv", "lab/[1]/more/d.csv", "lab/b.csv"]),
        ("lab/[1]/**/d.csv", ["lab/[1]/more/d.csv"]),
        ("**/more/*", ["lab/[1]/more/d.csv"]),
        ("lab/**", ["lab"]),
    ],
)
def test_two_stars_stand_for_any_folders(write, pattern, found):
    write("a.csv", "lab/b.csv", "lab/[1]/c.csv", "lab/[1]/more/d.csv", "lab/.old/e.csv")
    assert sorted(matches(pattern)) == found
    assert len(matches(str(Path.cwd() / pattern))) == len(found)


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege there")
def test_links_are_followed_but_not_in_circles(write):
    write("lab/a.csv", "elsewhere/b.csv")
    for name, target in {"one": ".", "two": ".", "shared": "../elsewhere"}.items():
        os.symlink(target, f"lab/{name}")
    assert matches("lab/**/*.csv") == ["lab/a.csv", "lab/shared/b.csv"]
    assert [curve.protein for curve in read_curves("lab")] == ["a", "b"]


@pytest.mark.skipif(sys.platform == "win32", reason="the path would be too long there")
@pytest.mark.parametrize("source", ["d", "d/**/*.csv"])
def test_an_endless_chain_of_folders_is_refused(write, source):
    write("d/" * 102 + "a.csv")
    with pytest.raises(InputError, match="deeper than the limit of 100"):
        read_curves(source)


def test_an_endless_line_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text(TABLE + "a" * 1_000_001)
    with pytest.raises(InputError, match="row 4: longer than the limit of 1,000,000 characters"):
        read_curves(tmp_path / "a.csv")


def test_the_command_leaves_patterns_to_the_reader(write):
    """On Windows, Typer would take the brackets for a choice of letters, and give it K1.csv."""
    write("[K]1.csv", "K1.csv")
    assert diffcap("show", "[K]*.csv").stderr.startswith("[K]1.csv: ")
