"""Check a whole project without compiling or running anything."""

from pathlib import Path
from typing import Any

from hakejax.inputs.model.read import read_model
from hakejax.inputs.project import STUDY_FILE, Project, as_project
from hakejax.inputs.remarks import merged
from hakejax.inputs.study.forecast import read_request
from hakejax.inputs.study.procedure_file import Refit
from hakejax.inputs.study.procedures import WHOLE, read_estimator
from hakejax.inputs.study.read import naming_the_study, read_operating_variant, read_study
from hakejax.inputs.study.tuning import control_values

_OF_A_FORECAST = {"format", "forecast", "projection"}  # a study with only these needs no procedures


@naming_the_study
def check(project: Project | str | Path, *, study: str | Path | None = None) -> dict[str, Any]:
    """Read the model, each variant and the study, and say what they hold. Nothing is compiled, and no code is run.

    Args:
        project: A `Project`, a folder, or the name of a bundled example.
        study: A study file to check in place of the project's own.

    Returns:
        The model's years, fleets, indices and parameters, and the study's procedures, scenarios and `code`. Odd input
        is under `warnings`. `notes` says how things were read, and includes the rows and columns that were `ignored`.

    Raises:
        InputError: At the first thing that is surely wrong.

    Example:
        >>> found = hakejax.check("west_coast_2002")
        >>> found["years"], found["warnings"]
        ([1917, 2002], [])
    """
    project = as_project(project)
    model = read_model(project)
    frames = [model.frame, *(read_model(project, variant).frame for variant in model.spec.variants)]
    found = {
        "name": model.spec.name or project._name,
        "years": [int(model.frame.years[0]), model.frame.last_catch_year],
        "stocks": list(model.spec.stocks),
        "fleets": model.fleets,
        "indices": model.series,
        "compositions": [name for name, source in model.spec.compositions.items() if source.use],
        **({"measurements": used} if (used := [n for n, one in model.spec.measurements.items() if one.use]) else {}),
        "estimated": [parameter.name for parameter in model.parameters.free if parameter.role == "estimated"],
        "deviations": sum(parameter.role == "deviation" for parameter in model.parameters.free),
        "variants": list(model.spec.variants),
    }
    tables = project._document(STUDY_FILE, study).keys() if study is not None or project._has_study else None
    if tables and "forecast" in tables:
        found["options"] = list(read_request(model, study, {}).options)
    if has_study := tables is not None and not ("forecast" in tables and tables <= _OF_A_FORECAST):
        read = read_study(project, study)
        frames.append(read.model.frame)
        for procedure in read.procedures.values():
            if isinstance(procedure.rules.get(WHOLE), Refit):
                read_estimator(procedure, model, read.last_year)
        for variant in {str(read.scenarios[name].variant or "") for name in read.spec.scenarios} - {""}:
            read_operating_variant(read, variant)
        if read.spec.tune:
            control_values(read, read.spec.tune)
        found |= {"procedures": list(read.procedures), "scenarios": list(read.scenarios), "code": read.code}
    project._check_frames_used()
    remarks = model.frame.remarks()
    notes = merged([*remarks.notes, *(read.model.frame.notes if has_study else ()), *remarks.ignored])
    warnings = merged([*remarks.warnings, *(text for frame in frames for text in frame.warnings)])
    return found | {"notes": notes, "ignored": remarks.ignored, "warnings": warnings}
