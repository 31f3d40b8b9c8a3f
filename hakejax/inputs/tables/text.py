"""Open a user's file as text, however it was saved."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from hakejax.errors import InputError, suggest
from hakejax.inputs.limits import MAX_FILE_BYTES

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NON_LATIN_CODE_PAGES = ["cp1251", "cp1253", "cp932", "cp949", "gb18030", "big5"]
_CONTROL_CHARACTER = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]|\x00{64}")
_SAVE_AS_UTF8 = "Save the file as UTF-8 (in Excel, 'CSV UTF-8')."

_MAX_TOML_CHARACTERS = 1_000_000
# tomllib takes quadratic time over the parts of a dotted key.
_LONG_DOTTED_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){50}""")
_TOML_FIXES = {
    "overwrite|twice|mutate|redefine|duplicate": "A key or [section] may be given only once; remove the repeat.",
    r"escape|hex value": "Write paths with / in place of \\.",
    "expected '='": "Write each setting as key = value, with quotes round a key that has spaces or accents.",
    "invalid value": 'Put text in straight quotes ("text"), write numbers like 0.5, and true or false in lower case.',
    "expected newline": "Give one setting a line, write numbers like 1234.5, and start comments with #.",
    "unclosed|unterminated|illegal character|expected": "Close the quote or bracket, and separate items with commas.",
}


def read_bytes(path: Path) -> bytes:
    """The contents of an ordinary file that is within the size limit."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if not path.exists():
            if not path.parent.is_dir():
                raise InputError(f"{path}: there is no folder '{path.parent}'. Check the path.")
            neighbours = sorted(entry.name for entry in path.parent.iterdir() if entry.is_file())
            raise InputError(f"{path}: there is no such file. {suggest(path.name, neighbours)}")
        if not path.is_file():
            raise InputError(f"{path} is a pipe or a device. Give the name of an ordinary file.")
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its name and permissions.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES // 10**6} MB. Keep only the data that you need.")
    return data


def read_text(path: Path) -> str:
    """A file's text, with every kind of line end as a newline."""
    return decode(read_bytes(path), str(path))


def decode(data: bytes, name: str) -> str:
    """Bytes as text. `name` labels the file in messages."""
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        _refuse_binary(data.decode(encoding, "replace"), name)
        legacy = _decode_legacy(data) if encoding == "utf-8" else None
        if legacy is None:
            line = len((data[: error.start].decode(encoding, "replace") + ".").splitlines())
            raise InputError(f"{name}, line {line}: the text's encoding is mixed or unknown. {_SAVE_AS_UTF8}") from None
        text = legacy
    _refuse_binary(text, name)
    # Joined files keep their byte-order marks, DOS ends a file with Ctrl-Z, and macOS stores accents apart.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside each ASCII character.
    even, odd = data[0:4000:2], data[1:4000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def _refuse_binary(text: str, name: str) -> None:
    if _CONTROL_CHARACTER.search(text[:100_000]):
        raise InputError(f"{name} is a binary file, not text. Save it as plain text (for a table, CSV or .xlsx).")


def _decode_legacy(data: bytes) -> str | None:
    """Text in a Windows code page, or None if the page cannot be told."""
    sample = data[:200_000]
    words = list(dict.fromkeys(word for word in re.findall(rb"[@-\xff]+", sample) if not word.isascii()))
    if any(len(word) > 3 and re.search(rb"[A-Za-z]", word) and _decoded(word, "utf-8") for word in words):
        return None  # partly UTF-8, so the same name could be read in two ways
    # Western text has its accents one or two at a time; statistical detection does badly on so few.
    if not re.search(rb"[\xc0-\xff]{3}|[\x80-\xff]{4}", sample):
        return _decoded(data, "cp1252")

    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=_NON_LATIN_CODE_PAGES).best()
    # Chinese and Korean share their byte patterns, and a few names are too little to tell them apart.
    if best is None or (best.encoding != "cp1251" and _decoded(data, "gb2312") and _decoded(data, "euc_kr")):
        return None
    return _decoded(data, best.encoding)


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def read_toml(path: Path) -> dict[str, Any]:
    """The contents of a TOML file."""
    text = read_text(path).replace("\u00a0", " ")  # text pasted from a web page has no-break spaces
    if len(text) > _MAX_TOML_CHARACTERS:
        raise InputError(f"{path} is over the limit of 1 MB for a TOML file. Move long lists of numbers to tables.")
    too_deep = InputError(f"{path}: brackets or dotted keys are nested too deeply. Remove the extra levels.")
    if _LONG_DOTTED_KEY.search(text):
        raise too_deep
    try:
        contents = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(path, text, str(error)) from None
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise InputError(f"{path}: a number has thousands of digits. Shorten it.") from None
    if _nests_deeper_than(contents, 30):
        raise too_deep
    return contents


def _nests_deeper_than(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    children = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_nests_deeper_than(child, levels - 1) for child in children)


def _syntax_error(path: Path, text: str, message: str) -> InputError:
    cause, _, place = message.rpartition(" (at ")
    position = re.match(r"line (\d+)", place)
    number = int(position[1]) if position else text.rstrip().count("\n") + 1
    line = text.split("\n")[number - 1].strip()
    fixes = (fix for pattern, fix in _TOML_FIXES.items() if re.search(pattern, cause, re.IGNORECASE))
    fix = next(fixes, "Each line should be a [section], a key = value, or a # comment.")
    if re.search("[\u200b\u2013\u2018\u2019\u201c\u201d\u2212]", line):
        fix = "Retype the curly quotes, long dashes or special spaces that a word processor left there."
    return InputError(f"{path}, line {number}: {line[:80]!r} is not valid TOML ({cause[:120]}). {fix}")
