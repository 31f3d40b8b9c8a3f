"""Python that a study file names. Reading a study never runs it; simulating with it does."""

import ast
import functools
import hashlib
import logging
import sys
import types
from typing import Any, NamedTuple

from hakejax.errors import InputError, suggest
from hakejax.inputs.project import Project


class UserCode(NamedTuple):
    """It carries its source, so that it reaches workers with no shared disk, and a change in it is a changed study."""

    file: str
    name: str
    source: str

    @property
    def holds_user_code(self) -> bool:
        """It may import more, so the cache must trace it every time."""
        return True

    def load(self) -> Any:
        return getattr(_module(self.file, self.source), self.name)

    def failure(self, error: Exception) -> InputError:
        line, traceback = "", error.__traceback__
        while traceback:
            if traceback.tb_frame.f_code.co_filename == self.file:
                line = f", line {traceback.tb_lineno}"
            traceback = traceback.tb_next
        return InputError(
            f"{self.file}{line}: {type(error).__name__}: {str(error).splitlines()[0] if str(error) else ''}\n"
            f"Correct '{self.name}'. It runs under JAX: use jax.numpy, and jnp.where in place of `if` on numbers."
        )


@functools.cache
def _module(file: str, source: str) -> types.ModuleType:
    logging.getLogger("hakejax").warning("Running the Python code in %s, which the study names.", file)
    module = types.ModuleType(f"hakejax_study_{hashlib.sha256(source.encode()).hexdigest()[:16]}")
    sys.modules[module.__name__] = module  # dataclasses look their module up
    exec(compile(source, file, "exec"), module.__dict__)
    return module


def read_code(project: Project, reference: str, place: str) -> UserCode:
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py") or not name.isidentifier():
        raise InputError(f"{place}: '{reference}' does not name Python code. Write \"file.py:name\".")
    source = project._text(file)
    try:
        statements = ast.parse(source, file).body
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{file}, line {getattr(error, 'lineno', 1)}: this is not valid Python: {error}.") from None
    defined = [item.name for item in statements if isinstance(item, ast.FunctionDef | ast.ClassDef)]
    if name not in defined:
        raise InputError(f"{place}: {file} defines no function or class '{name}'. {suggest(name, defined)}")
    return UserCode(file, name, source)
