"""A result in a Python session, and the checksum of its file."""

import io
import random
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from reports.pages import KINDS, TITLE, Page, drawn, saved

import hakejax
from hakejax.results.store import as_netcdf

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_shows_itself_and_names_each_plot_of_its_report(kind):
    result = saved(kind)
    page = Page(result._repr_html_())
    assert TITLE in page.text and not page.tags & {"script", "style"}
    assert f"kind='{kind}'" in repr(result) and "synthetic" in repr(result)
    assert len(set(result.plots)) == len(Page(drawn(kind)).plots)
    assert ("img" in page.tags) == bool(result.plots)


def test_a_failure_and_its_cause_are_shown():
    failed = replace(saved("fit"), ok=False, warnings=["The <cause>."])
    assert "The <cause>." in repr(failed) and "The <cause>." in Page(failed._repr_html_()).text


def test_a_plot_is_a_figure_of_the_results_numbers():
    result = saved("fit")
    figure, ssb = result.plot("ssb"), result.data["fit"]["ssb"].squeeze()
    assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")
    assert any(np.array_equal(line.get_ydata(), ssb) for axes in figure.axes for line in axes.lines)
    with pytest.raises(hakejax.InputError, match=f"'nonsense' is not one of .*{result.plots[-1]}"):
        result.plot("nonsense")


@pytest.mark.parametrize("kind", ["fit", "bootstrap", "sample", "diagnose"])
def test_old_files_have_values(kind):
    result = saved(kind)
    assert result.values["K"] == result.data["fit"]["estimate"].sel(quantity="K")


def test_values_are_the_minimum_of_the_models_nll():
    result, model = hakejax.fit("west_coast_2002"), hakejax.Model("west_coast_2002")
    assert model.nll(result.values) == pytest.approx(result.summary["nll"], abs=1e-9)
    with pytest.raises(hakejax.InputError, match="holds no best fit"):
        _ = saved("advise").values


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_sample_converts_to_arviz():
    converted = saved("sample").to_arviz()
    np.testing.assert_array_equal(converted.posterior["K"], saved("sample").data["posterior"]["K"])
    assert hasattr(converted, "log_likelihood") and not hasattr(converted, "fit")
    with pytest.raises(hakejax.InputError, match="holds no posterior"):
        saved("fit").to_arviz()


def test_one_changed_bit_is_refused(tmp_path):
    whole, path = as_netcdf(saved("fit")), tmp_path / "fit.nc"
    number = whole.index(saved("fit").data["fit"]["ssb"].to_numpy().tobytes())
    for place in [number, *random.Random(1).sample(range(len(whole)), 30)]:
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        with pytest.raises(hakejax.InputError, match="checksum" if place == number else "damaged"):
            hakejax.load(path)


def test_a_file_that_another_program_wrote_again_opens_with_a_warning(tmp_path):
    with xr.open_datatree(io.BytesIO(as_netcdf(saved("advise"))), engine="h5netcdf") as tree:
        tree.load().assign(extra=xr.DataArray(np.arange(5000.0))).to_netcdf(tmp_path / "advise.nc", engine="h5netcdf")
    with pytest.warns(RuntimeWarning, match="another program"):
        assert hakejax.load(tmp_path).summary == saved("advise").summary
