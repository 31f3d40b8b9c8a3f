"""A sound project of made-up data, changed as a test needs."""

import shutil
from pathlib import Path

import pandas as pd

CLEAN = Path(__file__).parent / "clean"
PRODUCTION = """format = 1
mass_unit = "t"
production = { form = "schaefer" }
indices = { survey = { timing = "begin" }, cpue = { timing = "mid" } }
"""


def table(name):
    return pd.read_csv(CLEAN / f"{name}.csv")


def changed(folder, *replacements, production=False, **tables):
    """A replacement is a file, some of its text and the new text. A table is a data frame, text or bytes."""
    shutil.copytree(CLEAN, folder, dirs_exist_ok=True)
    if production:
        (folder / "model.toml").write_text(PRODUCTION)
    for name, given in tables.items():
        content = given.to_csv(index=False) if isinstance(given, pd.DataFrame) else given
        (folder / f"{name}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    for file, old, new in replacements:
        text = (folder / file).read_text()
        assert old in text
        (folder / file).write_text(text.replace(old, new, 1))
    return folder
