"""Take up a saved fit again, without searching."""

from hakejax.errors import InputError
from hakejax.inference.fit import Fit, with_standard_errors
from hakejax.inference.method import method_for
from hakejax.inference.reweighting import weights_in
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
    inputs = inputs.with_size_factors({name: row["size_factor"] for name, row in weights_in(result.data).items()})
    model = build_model(inputs)
    return with_standard_errors(method_for(model).restored(inputs, model, saved))
