"""A result as one self-contained page."""

from html import escape

from hakejax.results.result import Result, to_json


def render(result: Result) -> str:
    return f"<!doctype html><meta charset=utf-8><pre>{escape(to_json(result.summary))}</pre>"
