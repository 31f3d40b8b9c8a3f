"""Opening text and TOML files."""

import pytest

from hakejax.errors import InputError
from hakejax.inputs.limits import MAX_FILE_BYTES
from hakejax.inputs.tables.text import read_text, read_toml


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_toml_however_saved(tmp_path, encoding, line_end):
    (tmp_path / "model.toml").write_bytes(f'name = "Lüderitz"{line_end}M =\u00a00.4{line_end}'.encode(encoding))
    assert read_toml(tmp_path / "model.toml") == {"name": "Lüderitz", "M": 0.4}


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (b"a = 1\nb = hake\n", "line 2: 'b = hake'.*straight quotes"),
        (b"a = 1\na = 2\n", "line 2.*only once"),
        (b"M = 0,4\n", r"line 1.*like 1234\.5"),
        (b'file = "C:\\data"\n', "line 1.*paths with /"),
        ("a = \u201chake\u201d".encode(), "line 1.*curly quotes"),
        (b"a = 1\nb = [1, 2", "line 2.*Close the"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"a = " + b"[" * 100 + b"]" * 100, "nested too deeply"),
        (b"a" + b".a" * 100_000 + b" = 1", "nested too deeply"),
        (b"a = " + b"1" * 5000, "digits"),
        (b"\x89PNG\r\n\x1a\n\x00\x01\x02\x03", "binary"),
        ('a = "Lüderitz"\n'.encode() + 'b = "Lüderitz"'.encode("cp1252"), "line 2.*encoding.*UTF-8"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_toml_refusals(tmp_path, contents, message):
    (tmp_path / "model.toml").write_bytes(contents)
    with pytest.raises(InputError, match=f"model.toml.*{message}"):
        read_toml(tmp_path / "model.toml")


def test_files_that_cannot_be_opened(tmp_path):
    with (tmp_path / "catch.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for name, message in [
        ("catch.csv", "over the limit of 50 MB"),
        ("catches.csv", "Did you mean 'catch.csv'"),
        ("nowhere/catch.csv", "no folder"),
        (".", "is a folder"),
    ]:
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)
