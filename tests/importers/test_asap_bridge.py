"""Real ASAP models, beside ASAP's own results where there are any. docs/importing.md has the figures."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import hakejax
from hakejax.inference.fit import fit_model
from hakejax.inputs.model.read import read_model

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def haddock(outside, tmp_path_factory):
    folder = tmp_path_factory.mktemp("haddock")
    hakejax.import_project("asap", outside / "formats" / "asap" / "BASE_3.DAT", folder)
    return folder


@pytest.fixture(scope="module")
def haddock_gap(haddock):
    result = hakejax.fit(haddock)
    assert result.ok, result.warnings
    print(result.summary["source"]["text"], result.summary["source"]["median_gap"])
    return result.summary["source"]


@pytest.mark.xfail(strict=True, reason="the published results are of a run whose surveys had other months")
def test_haddock_as_written_is_within_two_per_cent(haddock_gap):
    assert abs(haddock_gap["max_gap"]) < 0.02


def test_haddock_as_written_says_that_it_differs(haddock_gap):
    assert (haddock_gap["status"], len(haddock_gap["ssb"])) == ("differs", 88)


def as_if_months(views, is_survey):
    """ASAP takes month m as (m - 1) / 12 of the year. The published run had that fraction where the month belongs."""
    timing = np.where(is_survey, (views.timing - 1) / 12, views.timing)
    return views._replace(timing=timing, fished=timing)


def test_haddock_with_the_months_of_the_published_run(outside, haddock):
    """The months were worked out from that run's catchabilities. No estimate of that run is a start here."""
    inputs = read_model(haddock)
    structure, (group,) = inputs.structure, inputs.structure.groups
    samples = group.samples._replace(views=as_if_months(group.samples.views, ~np.array(group.kind.is_catch)))
    index_views, groups = as_if_months(structure.index_views, True), [replace(group, samples=samples)]
    fit = fit_model(replace(inputs, structure=replace(structure, index_views=index_views, groups=groups)))
    text = (outside / "formats" / "asap" / "BASE_3.STD").read_text()
    assert fit.converged
    for ours, theirs in (("ssb", "SSB"), ("recruits", "recruits"), ("biomass", "TotJan1B")):
        published = np.array(re.findall(rf" {theirs} +(\S+) +(\S+)", text), float).T
        value, sd = (series[:-1, 0] for series in fit.series[ours][1:])
        print(ours, np.abs(value / published[0] - 1).max(), np.abs(sd / published[1] - 1).max())
        assert value == approx(published[0], rel=1e-3)
        assert sd == approx(published[1], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("file", ["formats/asap/ex1_SNEMAYT.dat", "asap/south.dat"])
def test_models_without_results_fit_and_say_that_they_are_unchecked(outside, tmp_path, file):
    hakejax.import_project("asap", outside / file, tmp_path)
    result = hakejax.fit(tmp_path)
    assert result.ok, result.warnings
    assert result.summary["source"]["status"] == "unchecked"
