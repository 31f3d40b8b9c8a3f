"""The cache of compiled code."""

import json
import os
import subprocess
import sys

import jax
import numpy as np
import pytest

from hakejax.inputs.study.user_code import UserCode
from hakejax.kernels import logistic
from hakejax.runtime import cache, cache_keys
from hakejax.runtime.executables import Cached

FIT = """
import json, sys, jax, hakejax, pandas as pd
from hakejax.inputs.project import EXAMPLES
events = []
jax.monitoring.register_event_duration_secs_listener(lambda event, _, **about: events.append((event, str(about))))
catch = pd.read_csv(EXAMPLES / "west_coast_2002" / "catch.csv")
catch.iloc[-1, 1] = float(sys.argv[1])
result = hakejax.fit(hakejax.Project("west_coast_2002", {"catch.csv": catch}), fix=json.loads(sys.argv[2]))
print(json.dumps({"nll": result.summary["nll"], "events": [one for one in events if "/compile/" in one[0]]}))
"""


@pytest.fixture
def entries(tmp_path, monkeypatch):
    monkeypatch.setenv("HAKEJAX_CACHE", str(tmp_path))
    return tmp_path / "executables"


def anew(function, *arguments):
    """As in a new process: the answer, and whether anything was compiled for it."""
    compiled = []
    return Cached(function, (), lambda: compiled.append(True))(*arguments), bool(compiled)


@pytest.mark.long
def test_a_second_process_with_other_data_traces_and_compiles_nothing(entries):
    def fit(catch, fix):
        done = subprocess.run([sys.executable, "-c", FIT, catch, fix], capture_output=True, text=True, check=True)
        return json.loads(done.stdout)

    first, edited, again = fit("150", "{}"), fit("120", '{"r": 0.2}'), fit("150", "{}")
    assert first["events"] and edited["events"] == again["events"] == []
    assert again["nll"] == first["nll"] != edited["nll"]


@pytest.mark.parametrize(
    "damage", [lambda b: b[: len(b) // 2], lambda b: b[:-9] + bytes([b[-9] ^ 1]) + b[-8:], lambda b: b""]
)
def test_a_damaged_entry_is_replaced(entries, damage):
    assert anew(logistic, 3.0, 3.0, 1.0) == (0.5, True)
    for path in entries.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert anew(logistic, 3.0, 3.0, 1.0) == (0.5, True)
    assert anew(logistic, 3.0, 3.0, 1.0) == (0.5, False)


def test_a_users_function_is_never_served_from_an_old_entry(entries):
    factor = [2.0]

    def scaled(x):
        return factor[0] * x

    assert anew(scaled, 3.0) == (6.0, True)
    factor[0] = 5.0
    assert anew(scaled, 3.0) == (15.0, True)
    assert anew(scaled, 4.0) == (20.0, False)
    assert cache_keys.call_key(logistic, (UserCode("rule.py", "rule", "import helpers"),), None, ()) is None


def test_the_key_covers_the_source_the_flags_and_the_processor(monkeypatch):
    def key():
        return cache_keys.call_key(logistic, (), jax.tree.structure(0), ())

    keys = [key()]
    monkeypatch.setattr(cache_keys, "SOURCE", "other")
    keys.append(key())
    monkeypatch.setenv("XLA_FLAGS", "--other")
    keys.append(key())
    monkeypatch.setattr(cache_keys, "_processor", lambda: ["other"])
    assert len({*keys, key(), None}) == 5


def test_the_least_recently_used_entries_go_when_the_cache_is_full(entries, monkeypatch):
    monkeypatch.setenv("HAKEJAX_CACHE_MB", "1")
    for when, name in enumerate("ab"):
        cache.write_entry(name, np.zeros(50_000))
        os.utime(entries / name, (when, when))
    cache.read_entry("a")
    cache.write_entry("c", np.zeros(50_000))
    assert sorted(path.name for path in entries.iterdir()) == ["a", "c"]
    assert cache.describe_cache()["cache_megabytes"] == 0.8


def test_a_folder_that_others_can_write_to_is_not_used(entries):
    cache.write_entry("a", 1)
    assert cache.read_entry("a") == 1
    entries.chmod(0o777)
    assert cache.read_entry("a") is None
