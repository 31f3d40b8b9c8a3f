"""Import a Stock Synthesis 3.30 model."""

from pathlib import Path

from hakejax.errors import InputError
from hakejax.importers.draft import HIGH, LOW, Draft, spans
from hakejax.importers.ss3.biology import add_biology
from hakejax.importers.ss3.control_file import POPE
from hakejax.importers.ss3.fleets import add_fleet
from hakejax.importers.ss3.indices import add_index
from hakejax.importers.ss3.measurements import add_body_sizes, add_discards, add_sizes_at_age
from hakejax.importers.ss3.recruitment import add_recruitment, add_reference_points
from hakejax.importers.ss3.samples import SampleWriter
from hakejax.importers.ss3.selectivity import Selectivities
from hakejax.importers.ss3.source import BALLPARK, Source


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


def _general_notes(source: Source) -> None:
    draft, data, starter = source.draft, source.data, source.starter
    if data.seasons > 1:
        draft.note(
            f"The {data.seasons} seasons are joined into years. Any weights at age are the first season's.", HIGH
        )
    if data.areas > 1:
        draft.note(f"The {data.areas} areas are joined into one, so every fleet and survey sees the whole stock.", HIGH)
    if starter.reads_par:
        draft.note("The source takes its values from a .par file. Fixed values here are the control file's instead.")
    if starter.last_phase <= 0:
        draft.note("The starter file turns estimation off. Here every parameter with a phase is estimated.")
    if starter.years_peeled:
        draft.note(f"As the starter file asks, only catches are used after {source.last_data_year}.", LOW)
    if source.control.fishing.has_ballpark and source.weight(BALLPARK) > 0:
        draft.note("The penalty that holds one year's F near a ballpark value is left out.")
    if source.weights and any(draft.curves[name].get("over") == "length" for name in draft.curves):
        draft.note("Selectivity at length shapes the catch here. With wtatage.ss, the source's does not.", HIGH)
    for what in data.unused:
        source.leave_out(f"{what} are")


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
    _general_notes(source)
    return draft
