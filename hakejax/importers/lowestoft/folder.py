"""Work out which Lowestoft file holds what: from an index file, the usual names, or the code on line two."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from hakejax.errors import InputError
from hakejax.importers.tokens import as_number, beside, files_in, shown
from hakejax.inputs.tables.text import read_text

# Each quantity's code, and its names in SAM, the VPA suite and FLR.
QUANTITIES: dict[str, tuple[int | None, *tuple[str, ...]]] = {
    "catch numbers": (25, "cn", "canum"),
    "catch weights": (26, "cw", "weca"),
    "total catch": (24, "ct", "caton"),
    "landed numbers": (2, "ln", "lanum"),
    "landed weights": (3, "lw", "weland", "wela"),
    "total landings": (1, "la", "laton"),
    "discarded numbers": (22, "dn", "disnum", "dinum"),
    "discarded weights": (23, "dw", "wedis", "wedi"),
    "landed fraction": (None, "lf"),
    "stock weights": (4, "sw", "west"),
    "natural mortality": (5, "nm", "natmor"),
    "maturity": (6, "mo", "matprop"),
    "F before spawning": (7, "pf", "fprop"),
    "M before spawning": (8, "pm", "mprop"),
}
_TUNING_NAMES = ("survey", "surveys", "fleet", "tun", "tuning")
_SUFFIXES = ("", ".dat", ".txt")
_MOST_FILES = 500


@dataclass(frozen=True)
class Folder:
    quantities: dict[str, Path]
    tuning: list[Path]
    others: list[Path]


def _head(path: Path) -> list[list[str]]:
    """The words of the first lines after the title; none for a file that is not text."""
    try:
        lines = read_text(path)[:20_000].split("\n")[1:]
    except InputError:
        if _by_name(path) or path.stem.lower() in _TUNING_NAMES:
            raise
        return []
    return [words for line in lines if (words := re.findall(r"[^\s,;]+", line))][:4]


def _starts_with_numbers(words: list[str], count: int) -> bool:
    return len(words) >= count and all(as_number(word) is not None for word in words[:count])


def _kind(head: list[list[str]]) -> str:
    if len(head) < 4:
        return "other"
    if _starts_with_numbers(head[1], 2):
        return "quantity" if _starts_with_numbers(head[3], 1) and len(head[0]) < 9 else "other"
    if _starts_with_numbers(head[2], 2):
        return "tuning" if _starts_with_numbers(head[3], 4) else "other"
    return "index" if _starts_with_numbers(head[0], 1) and all(len(words) == 1 for words in head[1:]) else "other"


def _by_name(path: Path) -> str | None:
    if path.suffix.lower() not in _SUFFIXES:
        return None
    return next((role for role, (_, *names) in QUANTITIES.items() if path.stem.lower() in names), None)


def _by_ending(path: Path) -> str | None:
    endings = (path.stem.lower(), path.suffix.lower())
    known = sorted(((name, role) for role, (_, *names) in QUANTITIES.items() for name in names), key=_longest_first)
    return next((role for name, role in known if any(ending.endswith(name) for ending in endings)), None)


def _longest_first(pair: tuple[str, str]) -> int:
    return -len(pair[0])


def _by_code(head: list[list[str]]) -> str | None:
    code = as_number(head[0][1]) if len(head[0]) > 1 else None
    return next((role for role, (known, *_) in QUANTITIES.items() if code is not None and code == known), None)


def _listed(index: Path, notes: list[str]) -> list[Path]:
    files = []
    for line in read_text(index).split("\n")[2:_MOST_FILES]:
        if file := beside(index, line):
            files.append(file)
        elif line.strip(" \t*"):
            notes.append(f"{shown(index.name)} lists '{shown(line)}', which is not in its folder.")
    return list(dict.fromkeys(files))


def find_files(source: Path, notes: list[str], leaving: Collection[Path] = ()) -> Folder:
    """`source` is a folder, or an index file that lists the others. The caller reads the files in `leaving`."""
    neighbours = [path for path in files_in(source if source.is_dir() else source.parent) if path not in leaving]
    if len(neighbours) > _MOST_FILES:
        raise InputError(f"{source}: the folder has over {_MOST_FILES} files. Put the stock's files in their own.")
    heads = {path: _head(path) for path in neighbours}
    kinds = {path: _kind(head) for path, head in heads.items()}
    indexes = [path for path in neighbours if kinds[path] == "index" and beside(path, heads[path][1][0])]
    index = source if not source.is_dir() else indexes[0] if len(indexes) == 1 else None
    if index is not None and kinds.get(index) in ("quantity", "tuning"):
        raise InputError(f"{source} is one of a stock's data files. Give their folder, or the index file.")
    files = neighbours if index is None else _listed(index, notes)
    quantities = _assign([path for path in files if _by_name(path) or kinds[path] == "quantity"], heads, notes)
    tuning = [path for path in files if kinds[path] == "tuning"]
    usual = [path for path in neighbours if path.stem.lower() in _TUNING_NAMES and path.suffix.lower() in _SUFFIXES]
    if index is None or not tuning:  # an index file seldom lists the tuning file
        tuning = usual or [path for path in neighbours if kinds[path] == "tuning"]
    if passed_over := [shown(path.name) for path in neighbours if kinds[path] == "tuning" and path not in tuning]:
        notes.append(f"These files hold surveys too, which are not fitted: {', '.join(passed_over)}.")
    used = {index, *tuning, *quantities.values()}
    return Folder(quantities, tuning, [path for path in neighbours if path not in used])


def _assign(files: list[Path], heads: dict[Path, list[list[str]]], notes: list[str]) -> dict[str, Path]:
    """Names come before codes, because SAM ignores the codes and its files often all carry the same one."""
    named = [(_by_name(path), path) for path in files if _by_name(path)]
    taken = {role for role, _ in named}
    rest = [path for path in files if not _by_name(path)]
    guessed = [(_by_ending(path) or _by_code(heads[path]), path) for path in rest]
    codes = [_by_code(heads[path]) for path in rest]
    if not named and all(codes) and len(set(codes)) == len(codes):
        guessed = list(zip(codes, rest, strict=True))
    if {"catch numbers", "landed numbers"} & taken:  # a copy such as cn_old.dat must not stand in for another file
        guessed = [(role, path) for role, path in guessed if role not in ("landed numbers", "landed weights")]
    roles: dict[str, Path] = {}
    for role, path in named + [(role, path) for role, path in guessed if role not in taken]:
        if role in roles:
            raise InputError(
                f"{path}: both this and {roles[role].name} seem to hold the {role}. Move one away, or give each "
                "file its usual name (cn.dat, cw.dat, sw.dat, nm.dat, mo.dat, pf.dat, pm.dat)."
            )
        if role is not None:
            roles[role] = path
    if read_as := [f"{shown(path.name)} as {role}" for role, path in roles.items() if not _by_name(path)]:
        notes.append(f"Going by their codes and names, these files were read: {'; '.join(read_as)}.")
    return roles
