"""Every kind of report in a real browser."""

import json
import os
import shutil
import subprocess

import pytest
from reports.pages import KINDS, drawn

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--enable-logging=stderr", "--allow-file-access-from-files"),
    *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
)
# One page holds all the reports in frames, so that the browser starts only once.
SURVEY = """
<body onload="document.body.textContent = JSON.stringify([...document.querySelectorAll('iframe')].map(frame => {
    const page = frame.contentDocument, images = [...page.images], root = page.documentElement;
    return {images: images.length, broken: images.filter(image => !image.naturalWidth).length,
            links: page.querySelectorAll('[src]:not([src^=data]), [href]:not([href^=data])').length,
            scripts: page.scripts.length, overflows: root.scrollWidth > root.clientWidth};
}))">
"""


def opened(folder, pages):
    """What each page holds once loaded, and the console's messages."""
    for number, html in enumerate(pages):
        (folder / f"{number}.html").write_text(html, encoding="utf-8")
    frames = "".join(f'<iframe width="1200" src="{number}.html"></iframe>' for number in range(len(pages)))
    (folder / "all.html").write_text(SURVEY + frames)
    command = [BROWSER, *FLAGS, f"--user-data-dir={folder / 'profile'}", "--dump-dom", (folder / "all.html").as_uri()]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    found = run.stdout[run.stdout.rindex("[{") : run.stdout.rindex("}]") + 2]
    return json.loads(found), [line for line in run.stderr.splitlines() if ":CONSOLE" in line]


@pytest.mark.skipif(BROWSER is None, reason="Chromium is not on the PATH")
def test_reports_load_cleanly_and_ask_for_nothing(tmp_path):
    """A page's own policy refuses any request with a console error, as a last page that asks for a file shows."""
    asking = drawn("advise").replace("<footer>", '<footer><img src="planted.png">')
    (*reports, control), console = opened(tmp_path, [*map(drawn, KINDS), asking])
    assert (control["broken"], control["links"]) == (1, 1)
    assert console and all("planted.png" in line for line in console)
    for kind, found in zip(KINDS, reports, strict=True):
        assert found.pop("images") > 1, kind
        assert found == {"broken": 0, "links": 0, "scripts": 0, "overflows": False}, kind
