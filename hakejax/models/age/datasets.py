"""A fit's schedules at age and its compositions as labelled data; docs/results.md describes them."""

from typing import Any

import numpy as np
import xarray as xr

from hakejax.inputs.model.read import ModelInputs
from hakejax.models.age.model import AgeModel
from hakejax.models.age.row_datasets import pooled_by_year, sample_datasets
from hakejax.models.age.sample_weights import with_weights
from hakejax.models.likelihoods import quantile_residuals


def with_ages(fit: xr.Dataset, inputs: ModelInputs, evaluation: Any) -> xr.Dataset:
    assert inputs.structure is not None
    frame, cells = inputs.frame, ("stock", "sex", "age")
    detail, derived, deviates = evaluation.detail, evaluation.derived, inputs.structure.biology.deviates > 0
    fished = (frame.years <= frame.until)[:, None, None, None]
    selectivity = np.broadcast_to(detail["selectivity"], (len(frame.years), len(inputs.fleets), *frame.cells))
    seen = inputs.structure.index_views.stocks[..., None, None] > 0
    return fit.assign_coords(sex=frame.sexes, age=frame.ages).assign(
        {
            "numbers_at_age": (("year", *cells), derived["numbers_at_age"]),
            "fishing_at_age": (("year", *cells), np.where(fished, derived["fishing_at_age"], np.nan)),
            "mortality": (cells, detail["mortality"]),
            "selectivity": (("year", "fleet", *cells), selectivity),
            "index_selectivity": (
                ("series", *cells),
                np.where(
                    seen, np.broadcast_to(detail["index_selectivity"], (len(inputs.series), *frame.cells)), np.nan
                ),
            ),
            "deviation": fit["deviation"].where(deviates),
            "deviation_sd": fit["deviation_sd"].where(deviates),
            "curve_ssb": (("point", "stock"), detail["curve_ssb"]),
            "curve_recruits": (("point", "stock"), detail["curve_recruits"]),
        }
    )


def composition_datasets(inputs: ModelInputs, model: AgeModel, evaluation: Any) -> list[xr.Dataset]:
    datasets: list[xr.Dataset] = []
    groups = inputs.structure.groups if inputs.structure else []
    compared, residuals = evaluation.comparison.compositions, evaluation.residuals
    for number, group in enumerate(groups):
        window, by = model.compositions[number].window, group.kind.by
        axis = inputs.frame.ages if by == "age" else inputs.frame.length_bins
        arrays = {
            "observed": group.samples.proportions[window],
            "expected": compared[number].expected,
            "residual": residuals[number],
        }
        for source, name in enumerate(group.names):
            years, bins = arrays["observed"][:, source].any(axis=1), group.samples.grouping[source].any(axis=0)
            size = group.samples.size[window][:, source]
            own = {key: values[years, source][:, bins] for key, values in arrays.items()}
            used, spread = group.samples.used[window][years, source][:, bins] > 0, compared[number].spread[source]
            own["one_step_residual"] = quantile_residuals.of_likelihood(
                group.kind.likelihood, own["observed"], own["expected"], size[years], spread, used, len(datasets)
            )
            datasets.append(
                xr.Dataset(
                    {key: (("sample", "bin"), values) for key, values in own.items()},
                    {"sample": inputs.frame.years[window][years], "bin": axis[bins]}
                    | ({"sample_size": ("sample", size[years])} if size.any() else {}),
                    {"name": name, "by": by, "likelihood": group.kind.likelihood},
                )
            )
    weighted = [with_weights(samples, inputs.size_factors[samples.attrs["name"]]) for samples in datasets]
    return weighted + [pooled_by_year(samples) for samples in sample_datasets(inputs, evaluation)]
