"""What a person reads in the terminal, or in a log."""

import io
import re
from dataclasses import replace

from reports.pages import saved

from hakejax.cli.progress import lines
from hakejax.cli.tables import show


def shown(result):
    stream = io.StringIO()
    show(result, stream)
    return stream.getvalue()


def logged(capsys, total, advances):
    """`advances` are pairs of a time and an amount."""
    now = [0.0]
    advance, close = lines("Refits", total, lambda: now[0])
    for now[0], amount in advances:
        advance(amount)
    close()
    return capsys.readouterr().err.splitlines()


def test_a_log_has_the_count_and_the_time_left_at_the_pace_since_compiling(capsys):
    assert logged(capsys, 1000, [(30, 100), (31, 20), (40, 80), (120, 800)]) == [
        "Refits...",
        "Refits: 100 of 1,000, about 4 min left",  # 270 s, which is all that is known yet
        "Refits: 200 of 1,000, about 80 s left",
        "Refits: 1,000 of 1,000, done in 2 min",
    ]


def test_resumed_work_does_not_count_towards_the_pace(capsys):
    assert logged(capsys, 1000, [(0, 900), (10, 20)])[1:] == ["Refits: 920 of 1,000, about 40 s left"]


def test_an_hours_log_is_short(capsys):
    assert 60 < len(logged(capsys, 3600, [(second + 1, 1) for second in range(3600)])) < 90


def test_diagnose_gives_five_verdicts():
    result = saved("diagnose")
    peels = result.summary["retrospective"] | {"mohn_rho": {"ssb": 0.31}}
    summary = result.summary | {"retrospective": peels, "self_test": None}
    text = shown(replace(result, summary=summary))
    assert re.search(r"Retrospective +FAIL +\+31%", text) and re.search(r"Self-test +No verdict", text)
    assert all(name in text for name in ("Jitter", "Hindcast", "Runs tests")) and len(text.splitlines()) < 16


def test_an_mse_shows_the_studys_own_statistics():
    result = saved("mse")
    rows = [
        row | {"median": 0.00123, "p05": -0.5, "p95": 2.0} if row["statistic"] == "lowest_tac" else row
        for row in result.summary["statistics"]
    ]
    about = result.about | {"settings": result.about["settings"] | {"own_statistics": ["lowest_tac"]}}
    text = shown(replace(result, summary=result.summary | {"statistics": rows}, about=about))
    assert re.search(r"steady +0.00123 \(-0.5 to 2\)", text) and "lowest_tac: Lowest TAC." in text
    assert "own statistics" not in shown(result)
