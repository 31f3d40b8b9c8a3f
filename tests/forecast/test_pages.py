"""A saved forecast of format 1, its report and its advice sheet."""

import re
import subprocess
from dataclasses import replace

import pytest
from reports.pages import FORMATS, PROCEDURE, TITLE, Page, drawn, saved
from reports.test_browser import BROWSER, FLAGS

import hakejax
from hakejax.reports.forecast.sheet import render_sheet

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_the_keys_of_format_1_still_open():
    found = hakejax.check(FORMATS / "forecast_project")
    assert found["options"][4:7] == [PROCEDURE, "forty_ten", "plain"] and not found["warnings"]
    spans = hakejax.check(FORMATS / "forecast_project", study=FORMATS / "forecast_project" / "spans.toml")
    assert spans["options"][-1] == "F f_msy_capped"


def test_both_pages_give_the_advice_and_keep_names_as_text():
    report, sheet = Page(drawn("forecast")), Page(render_sheet(saved("forecast")).replace("<body>", "<body><figure>"))
    assert {"The years ahead", "The stock over time", "The effect of fishing"} <= set(report.plots)
    for page in (report, sheet):
        assert TITLE in page.text and not page.tags & {"script", "u"}
        assert f"under the option '{PROCEDURE}'" in page.text and "beyond (not met)" in page.text
        assert "The limit is 30% of the unfished biomass." in page.text and "could not be drawn" not in page.text


def test_a_failed_forecast_says_so_on_its_sheet():
    assert "Do not use it for advice" in render_sheet(replace(saved("forecast"), ok=False))
    assert "Do not use it for advice" not in render_sheet(saved("forecast"))


def crowded():
    """More of everything than a page can hold."""
    result = saved("forecast")
    summary, long = result.summary, "A long warning, in many words. " * 30
    options = summary["options"] + [summary["options"][0] | {"option": f"{long}{number}"} for number in range(60)]
    stocks = {f"stock {number}": summary["status"]["stock"] for number in range(10)}
    changes = {"options": options, "status": stocks, "intermediate": summary["intermediate"] * 20}
    return replace(
        result, ok=False, warnings=[long] * 9, summary=summary | changes, about=result.about | {"title": long}
    )


@pytest.mark.long
@pytest.mark.skipif(BROWSER is None, reason="Chromium is not on the PATH")
def test_a_crowded_sheet_prints_on_one_page(tmp_path):
    (sheet := tmp_path / "advice.html").write_text(render_sheet(crowded()), encoding="utf-8")
    flags = [f"--user-data-dir={tmp_path / 'profile'}", f"--print-to-pdf={tmp_path / 'advice.pdf'}"]
    subprocess.run([BROWSER, *FLAGS, *flags, sheet.as_uri()], capture_output=True, timeout=120, check=True)
    assert re.findall(rb"/Count (\d+)", (tmp_path / "advice.pdf").read_bytes()) == [b"1"]
