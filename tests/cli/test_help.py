"""`--help` gives the default of every option that takes a value."""

import inspect

import pytest
import typer

import hakejax
from hakejax.cli.commands import app

COMMANDS = typer.main.get_command(app).commands
FUNCTIONS = {"mse": "run_mse", "standardise": "standardise_cpue", "import": "import_project"}


@pytest.mark.parametrize("command", COMMANDS)
def test_each_default_is_stated_and_is_the_functions_own(command):
    function = getattr(hakejax, FUNCTIONS.get(command, command), None)
    keywords = inspect.signature(function).parameters if function else {}
    for option in COMMANDS[command].params:
        if option.param_type_name == "option" and not option.is_flag:
            default = keywords[option.name].default if option.name in keywords else None
            assert (f"Default: {default}." if isinstance(default, int | str) else "Default: ") in option.help
