"""MkDocs hooks that make a site of pages which are written to be read in the repository."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
OUTSIDE_DOCS = ["hakejax/examples/README.md", "notebooks/*.ipynb"]
LINK_TO_SOURCE = re.compile(r"\[`([\w.]+)`\]\(\.\./hakejax/[\w/]+\.py\)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the files outside docs/ that the pages link to."""
    for pattern in OUTSIDE_DOCS:
        for path in ROOT.glob(pattern):
            files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    return files


def _with_docstrings(section: str) -> str:
    docstrings = "".join(f"\n::: hakejax.{name}\n" for name in LINK_TO_SOURCE.findall(section))
    return LINK_TO_SOURCE.sub(r"[`\1`][hakejax.\1]", section) + docstrings + "\n"


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri == "reference.md":
        return "".join(map(_with_docstrings, re.split(r"(?m)^(?=## )", markdown)))
    # A code block's `file=` mark is for the tests, and Python-Markdown would not read such a block as code.
    markdown = re.sub(r"(?m)^(```\w+) (?:file|append)=\S+$", r"\1", markdown)
    return markdown.replace("](../", "](")
