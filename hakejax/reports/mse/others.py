"""The procedures that a report does not lead with, folded away."""

from collections.abc import Iterator

from hakejax.reports.mse.comparison import results_table
from hakejax.reports.mse.envelopes import biomass_of, tac_of
from hakejax.reports.mse.leaders import leaders_and_others
from hakejax.reports.parts import Fold
from hakejax.reports.wording import counted
from hakejax.results.result import Result


def table(result: Result) -> Iterator[Fold]:
    if (others := leaders_and_others(result)[1]).procedures:
        title = f"The other {counted(len(others.procedures), 'procedure')}"
        yield Fold(title, [results_table(result, others)], printed=True)


def futures(result: Result) -> Iterator[Fold]:
    if (others := leaders_and_others(result)[1]).procedures:
        whose = ": the other procedures"
        plots = [tac_of(result, others, whose), *biomass_of(result, others, whose)]
        yield Fold(f"TAC and biomass under the other {counted(len(others.procedures), 'procedure')}", plots)
