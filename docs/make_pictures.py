"""Remake the pictures in docs/images from real results. The picture of the advice sheet needs Chromium."""

import re
import subprocess
import tempfile
from pathlib import Path

from PIL import Image

import hakejax

DOCS = Path(__file__).parent


def shrink(picture: Path) -> None:
    Image.open(picture).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(picture, optimize=True)


def draw(result: hakejax.Result, plot: str, name: str) -> None:
    picture = DOCS / "images" / f"{name}.png"
    result.plot(plot).savefig(picture, dpi=100)
    shrink(picture)


def photograph(page: Path, name: str) -> None:
    picture = DOCS / "images" / f"{name}.png"
    flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=820,820"]
    subprocess.run(["chromium", *flags, f"--screenshot={picture}", page.as_uri()], check=True, capture_output=True)
    shrink(picture)


def tutorial(folder: Path) -> None:
    """The files are those of the tutorial's own text. A file that it later replaces keeps its first version."""
    text = (DOCS / "your-own-stock.md").read_text()
    for file, content in reversed(re.findall(r"^```\w+ file=mystock/(\S+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)):
        (folder / file).write_text(content)
    fit = hakejax.fit(folder)
    draw(fit, "spawning_biomass", "tutorial-biomass")
    draw(fit, "abundance_indices", "tutorial-survey")
    forecast = hakejax.forecast(folder, saved=fit)
    draw(forecast, "the_years_ahead", "tutorial-forecast")
    hakejax.save(forecast, folder / "advice")
    photograph(folder / "advice" / "advice.html", "tutorial-advice")


def namibia() -> None:
    models = hakejax.bootstrap("namibia", draws=100)
    result = hakejax.run_mse("namibia", procedures=["imp", "constant_200", "no_catch"], replicates=500, saved=[models])
    draw(result, "spawning_biomass", "namibia-mse")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        tutorial(Path(scratch))
    namibia()
