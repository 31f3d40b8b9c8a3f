"""A Griffe extension, so that the site shows the docstrings' examples as code."""

import re

import griffe


class ExamplesAsCode(griffe.Extension):
    """Griffe reads an "Example:" section as prose, and only an "Examples:" section as a Python session."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            obj.docstring.value = re.sub(r"(?m)^Example:$", "Examples:", obj.docstring.value)
