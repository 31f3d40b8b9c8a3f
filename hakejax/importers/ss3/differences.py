"""Name what a Stock Synthesis model asks for that no single part of the project answers for."""

from hakejax.importers.draft import HIGH, LOW, spans
from hakejax.importers.ss3.indices import DEPLETION
from hakejax.importers.ss3.source import BALLPARK, Source

_ONLY_R0 = 1  # what a depletion index can ask the source to estimate
_SDS_TO_LIMIT = 3  # a limit on the deviations that is further out than this seldom binds


def _of_structure(source: Source) -> None:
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


def _of_likelihood(source: Source) -> None:
    control, draft = source.control, source.draft
    for fleet, setup in control.catchability.items():
        if source.data.index_kinds.get(fleet, (0, 0))[0] == DEPLETION and setup.other == _ONLY_R0:
            draft.note("The depletion index has the source estimate R0 alone. Here all that has a phase is.", HIGH)
    spreads = [control.recruitment.parameters[-3], *(setup.extra_sd for setup in control.catchability.values())]
    has_sizes = any(own["of"].endswith("at_age") for own in draft.sections.get("measurements", {}).values())
    if not control.counts_log_sd and (has_sizes or any(one is not None and one.estimated for one in spreads)):
        draft.note("With sd_offset = 0 the source drops ln sd from its likelihood, though an sd is estimated.", HIGH)


def _of_recruitment(source: Source) -> None:
    recruitment, draft = source.control.recruitment, source.draft
    late = range(min(recruitment.main[1], source.last_data_year) + 1, int(draft.years[-1]) + 1)
    if late and source.forecast and not source.forecast.keeps_curve:
        draft.note(f"Recruitment in {spans(late)} follows the curve here, and not the forecast file's level.", HIGH)
    if "deviations" not in draft.stock:
        return
    first, last = (year - source.recruitment_lag for year in draft.stock["deviations"])
    years, given = recruitment.given.T
    is_fixed = (given != 0) & ((years < first) | (years > last)) & (years <= draft.years[-1] - source.recruitment_lag)
    if is_fixed.any():
        source.leave_out(f"The fixed recruitment deviations of {spans(years[is_fixed])} are")
    lowest, highest = recruitment.limits
    if min(-lowest, highest) < _SDS_TO_LIMIT * recruitment.parameters[-3].value:
        draft.note(f"The source keeps recruitment deviations from {lowest:g} to {highest:g}. Here they have no limits.")


def note_differences(source: Source) -> None:
    _of_structure(source)
    _of_likelihood(source)
    _of_recruitment(source)
