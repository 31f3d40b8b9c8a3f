"""Take up a saved fit again, without searching."""

import numpy as np

from hakejax.errors import InputError
from hakejax.inference.fit import Fit, with_standard_errors
from hakejax.inference.optimise.optimum import Optimum
from hakejax.inference.optimise.search import Minimum
from hakejax.inference.optimise.space import search_space
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.project import STUDY_FILE
from hakejax.models.build import build_model
from hakejax.results.result import Result


def saved_fit(inputs: ModelInputs, result: Result) -> Fit:
    """The files behind the result must be those of the project, so that no stale fit is taken for a current one."""
    if result.kind not in ("fit", "bootstrap", "sample"):
        raise InputError(f"--from: this is the result of `{result.kind}`. Give one of fit, bootstrap or sample.")
    current = inputs.frame.project._contents()
    for file, content in result.inputs.items():
        if file != STUDY_FILE and current.get(file) != content:
            raise InputError(f"--from: {file} is not as it was when this result was saved. Fit again, or restore it.")
    inputs, saved = inputs.fixing(result.about["settings"]["fix"]), result.data["fit"]
    values, space = saved["parameter_value"], search_space(inputs.parameters)
    working = space.working_of(
        values.sel(parameter=[parameter.name for parameter in inputs.parameters.free]).to_numpy()
    )
    steepest = 0.0 if saved.attrs["converged"] else np.inf
    minimum = Minimum(space.point_at(working, nudge=False), float(saved["nll"].sum()), steepest, 0)
    return with_standard_errors(Optimum(inputs, build_model(inputs), space, minimum))
