"""Import a Stock Synthesis 3.30 model."""

from pathlib import Path

from hakejax.errors import InputError
from hakejax.importers.draft import Draft, spans
from hakejax.importers.ss3.biology import add_biology
from hakejax.importers.ss3.control_file import POPE
from hakejax.importers.ss3.differences import note_differences
from hakejax.importers.ss3.fleets import add_fleet
from hakejax.importers.ss3.indices import add_index
from hakejax.importers.ss3.measurements import add_body_sizes, add_discards, add_sizes_at_age
from hakejax.importers.ss3.recruitment import add_recruitment, add_reference_points
from hakejax.importers.ss3.samples import SampleWriter
from hakejax.importers.ss3.selectivity import Selectivities
from hakejax.importers.ss3.source import Source


def _goes_by_length(draft: Draft) -> bool:
    measured = [settings["of"] for settings in draft.sections.get("measurements", {}).values()]
    if any(curve.get("over") == "length" for curve in draft.curves.values()) or any(
        "discard" not in of for of in measured
    ):
        return True
    headers = [draft.tables()[settings["table"]][0] for settings in draft.compositions.values()]
    return any(settings["by"] == "length" for settings in draft.compositions.values()) or any(
        "length" in one for one in headers
    )


def import_ss3(path: Path) -> Draft:
    source = Source(path)
    draft, data, selectivities = source.draft, source.data, Selectivities(source)
    draft.top |= {"mass_unit": "t", "number_unit": "thousands", "spawning_time": data.spawning_time}
    draft.top["catch_equation"] = "pope" if source.control.fishing.method == POPE else "baranov"
    for fleet in data.fleets:
        add_fleet(source, fleet, selectivities)
    if not any(catch.any() for catch in draft.catch.values()):
        raise InputError(f"{data.path}: no fleet has a catch in {spans(data.years)}. Add the catches.")
    samples = SampleWriter(source, selectivities)
    for fleet in data.fleets:
        add_index(source, fleet, selectivities)
        samples.add_all(fleet)
        add_discards(source, fleet)
        add_body_sizes(source, fleet, selectivities)
        add_sizes_at_age(source, fleet, selectivities)
    draft.top |= {} if draft.indices else {"indices": {}}
    add_recruitment(source)
    add_biology(source, _goes_by_length(draft))
    add_reference_points(source)
    note_differences(source)
    return draft
