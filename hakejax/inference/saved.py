"""Take up a saved fit again, without searching."""

import math

from hakejax.errors import InputError
from hakejax.inference.fit import Fit, with_standard_errors
from hakejax.inference.method import method_for
from hakejax.inference.reweighting import weights_in
from hakejax.inputs.documents import FUNCTION_MARK
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.project import MODEL_FILE, STUDY_FILE
from hakejax.models.build import build_model
from hakejax.models.quantities import components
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
    inputs = inputs.with_size_factors({name: row["size_factor"] for name, row in weights_in(result.data).items()})
    model = build_model(inputs)
    fit = with_standard_errors(method_for(model).restored(inputs, model, saved))
    if FUNCTION_MARK.encode() in result.inputs.get(MODEL_FILE, b""):
        _check_functions(fit, saved["nll"].to_series().to_dict())
    return fit


def _check_functions(fit: Fit, saved_nll: dict[str, float]) -> None:
    """A result holds only the names of a user's functions, so a change in one shows only in what it gives."""
    for name, nll in components(fit.optimum.inputs, fit.evaluation.comparison).items():
        if not math.isclose(nll, saved_nll.get(name, math.nan), rel_tol=1e-6, abs_tol=1e-6):
            raise InputError("--from: a function in the model is not as it was when this result was saved. Fit again.")
