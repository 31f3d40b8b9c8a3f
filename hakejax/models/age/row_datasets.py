"""The samples and measurements that have a row each, as labelled data; docs/results.md describes them."""

from typing import Any

import numpy as np
import xarray as xr

from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.model.sample_rows import SampleRows
from hakejax.models.age.sample_weights import francis, mcallister_ianelli
from hakejax.models.likelihoods import quantile_residuals

_SEXES = np.array(["combined", "female", "male"])


def _factors(samples: xr.Dataset) -> dict[str, float]:
    observed, expected = (
        samples[key].fillna(0).to_numpy().reshape(samples.sizes["sample"], -1) for key in ("observed", "expected")
    )
    size, bins = samples["sample_size"].to_numpy(), np.tile(samples["bin"], samples.sizes["sex"])
    years = samples["year"].to_numpy() if samples["length_from"].notnull().any() else None
    return {
        "francis": francis(observed, expected, size, bins, years),
        "mcallister_ianelli": mcallister_ianelli(observed, expected, size),
    }


def _one_step(rows: SampleRows, likelihood: str, fit: Any, seed: int) -> np.ndarray:
    """The bins of the second sex follow those of the first."""
    observed, expected, used = (
        values.reshape(len(values), -1) for values in (rows.proportions, fit.expected, rows.used)
    )
    concentration = None
    if likelihood == "dirichlet_multinomial":
        concentration = fit.spread[rows.source] * np.where(rows.scales_theta > 0, rows.size, 1.0)
    residuals = quantile_residuals.of_counts(observed, expected, rows.size, concentration, used > 0, seed)
    return residuals.reshape(rows.proportions.shape)


def sample_datasets(inputs: ModelInputs, evaluation: Any) -> list[xr.Dataset]:
    """A sample whose sexes were not told apart is in the first sex's place."""
    assert inputs.structure is not None
    groups, datasets = inputs.structure.samples, list[xr.Dataset]()
    residuals = evaluation.residuals[len(evaluation.residuals) - len(groups) :]
    for group, fit, residual in zip(groups, evaluation.comparison.samples, residuals, strict=True):
        rows = group.rows
        arrays = {"observed": rows.proportions, "expected": fit.expected, "residual": residual}
        arrays["one_step_residual"] = _one_step(rows, group.likelihood, fit, len(datasets))
        for number, source in enumerate(group.sources):
            own = rows.source == number
            fitted = rows.weight[own] > 0
            by_sample: dict[str, np.ndarray] = {
                "year": source.years,
                "length_from": source.lengths,
                "is_sexed": source.is_sexed.astype(np.int8),
            }
            by_sample["sample_size"] = rows.size[own]
            cells = {key: np.where(rows.used > 0, values, np.nan)[own][fitted] for key, values in arrays.items()}
            samples = xr.Dataset(
                {key: (("sample", "sex", "bin"), values[..., : len(source.bins)]) for key, values in cells.items()},
                {key: ("sample", values[fitted]) for key, values in by_sample.items()}
                | {"sex": inputs.frame.sexes, "bin": source.bins},
                {"name": source.name, "by": group.by, "likelihood": group.likelihood},
            )
            if group.likelihood == "multinomial" and fitted.any():
                samples = samples.assign_attrs(size_factor=inputs.size_factors[source.name], **_factors(samples))
            datasets.append(samples)
    return datasets


def pooled_by_year(samples: xr.Dataset) -> xr.Dataset:
    """In the form of any other composition: each year's sexes and samples are added up, by their sample sizes."""
    years, member = np.unique(samples["year"], return_inverse=True)
    counts = (member == np.arange(len(years))[:, None]) * samples["sample_size"].to_numpy()
    size = counts.sum(axis=1, keepdims=True)
    observed, expected = (counts @ samples[key].sum("sex").to_numpy() / size for key in ("observed", "expected"))
    spread = ((samples["observed"] - samples["expected"]) / samples["residual"]) ** 2  # the variance of each cell
    sd = np.sqrt(counts**2 @ spread.sum("sex").to_numpy()) / size
    residual = (observed - expected) / np.where(sd > 0, sd, np.nan)
    one_step, in_year = samples["one_step_residual"], counts > 0
    terms = in_year @ one_step.count("sex").to_numpy()
    pooled = in_year @ one_step.sum("sex").to_numpy() / np.sqrt(np.where(terms > 0, terms, np.nan))
    arrays = {"observed": observed, "expected": expected, "residual": residual, "one_step_residual": pooled}
    return xr.Dataset(
        {key: (("sample", "bin"), values) for key, values in arrays.items()},
        {"sample": years, "bin": samples["bin"].to_numpy(), "sample_size": ("sample", size[:, 0])},
        samples.attrs,
    )


def measurement_datasets(inputs: ModelInputs, evaluation: Any) -> list[xr.Dataset]:
    assert inputs.structure is not None
    datasets = []
    for group, fit in zip(inputs.structure.measurements, evaluation.comparison.measurements, strict=True):
        arrays = {"observed": group.observed.value, "expected": fit.expected, "sd": fit.sd, "residual": fit.residual}
        for number, source in enumerate(group.sources):
            own = group.source == number
            fitted = group.observed.weight[own] > 0
            labels = {"year": source.years, "sex": _SEXES[source.sexes]} | (
                {} if source.ages is None else {"age": source.ages}
            )
            datasets.append(
                xr.Dataset(
                    {key: ("observation", values[own][fitted]) for key, values in arrays.items()},
                    {key: ("observation", values[fitted]) for key, values in labels.items()},
                    {"name": source.name, "of": source.of, "distribution": group.distribution},
                )
            )
    return datasets
