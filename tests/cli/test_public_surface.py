"""What has been released must stay. Add to these lists, but never take from them."""

import inspect

import pytest
import typer

import hakejax
from hakejax.cli.commands import app

STUDY = "scenarios replicates seed uncertainty saved study"
FUNCTIONS = {  # positional arguments, then keywords
    "examples": ("", ""),
    "init": ("example folder", ""),
    "check": ("project", "study"),
    "import_project": ("format source folder", ""),
    "standardise_cpue": ("tows", "series delta factors"),
    "fit": ("project", "variant fix"),
    "bootstrap": ("project", "variant fix draws seed"),
    "sample": ("project", "variant fix draws warmup chains seed"),
    "numpyro_model": ("project", "variant fix"),
    "diagnose": ("project", "variant fix peels jitters profiles simulations seed"),
    "compare": ("", "variants names"),
    "run_mse": ("project", f"{STUDY} procedures keep precision chunk_size checkpoint workers scheduler"),
    "tune": ("project", STUDY),
    "advise": ("project", "procedure study mse look_ahead"),
    "forecast": ("project", "options variant fix saved weights uncertainty study"),
    "save": ("result folder", "report"),
    "load": ("location", ""),
    "Project": ("location tables", ""),
    "Model": ("project", "variant fix"),
    "Advice": ("tac steps failed", ""),
}
ATTRIBUTES = {
    "Result": "kind ok summary warnings about data tables inputs",
    "Observations": "year previous_tac catch catch_by_stock series years index recent between",
    "Procedure": "init step",
    "InputError": "args",
    "Model": "start bounds data labels nll derive simulate project constrain unconstrain log_density",
    "kernels": "Stock StockYear equilibrium_at msy one_year project beverton_holt ricker von_bertalanffy logistic "
    "double_logistic double_normal",
}
COMMANDS = {
    "examples": "",
    "init": "",
    "import": "",
    "check": "study",
    "standardise": "series delta factor",
    "fit": "variant fix out no-report",
    "bootstrap": "variant fix draws seed out no-report",
    "sample": "variant fix draws warmup chains seed out no-report",
    "diagnose": "variant fix peels jitters profile simulations seed out no-report",
    "mse": "procedure scenario replicates seed uncertainty from study keep precision chunk-size workers scheduler "
    "out no-report",
    "tune": "scenario replicates seed uncertainty from study out no-report",
    "advise": "procedure mse look-ahead study out no-report",
    "forecast": "catch landings fishing tac-change ssb risk rule by advised limit year years intermediate previous-tac "
    "biology-years selectivity-years fishing-years recruitment-years reference-years long-term-risk from weight "
    "uncertainty draws replicates seed variant fix study out no-report",
    "compare": "variant name out no-report",
    "report": "out",
    "info": "",
}


def test_every_public_name_is_listed_here():
    assert set(hakejax.__all__) == FUNCTIONS.keys() | ATTRIBUTES.keys()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_released_calls_still_bind(name):
    positional, keywords = (names.split() for names in FUNCTIONS[name])
    bound = inspect.signature(getattr(hakejax, name)).bind(*positional, **{key: key for key in keywords})
    assert all(key == value for key, value in bound.arguments.items())


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_released_attributes_remain(name):
    kind = getattr(hakejax, name)
    assert set(ATTRIBUTES[name].split()) <= {*dir(kind), *getattr(kind, "__annotations__", ())}


@pytest.mark.parametrize("name", COMMANDS)
def test_released_flags_remain(name):
    flags = {flag for option in typer.main.get_command(app).commands[name].params for flag in option.opts}
    assert {f"--{flag}" for flag in [*COMMANDS[name].split(), "json"]} <= flags
