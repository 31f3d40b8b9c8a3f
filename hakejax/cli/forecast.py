"""The `forecast` command, whose flags stand for the keys of a [forecast] table."""

import contextlib
import re
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import hakejax
from hakejax.cli.options import (
    Fix,
    Json,
    NoReport,
    Out,
    ProjectName,
    StudyFile,
    StudySeed,
    Variant,
    fixed_values,
    given,
)
from hakejax.cli.running import results_folder, run
from hakejax.errors import InputError

Texts = list[str] | None
_SHARES = ("tac_change", "risk", "long_term_risk")


def _value(key: str, text: str) -> Any:
    """A number, a list of NAME=VALUE, or else the text itself, such as "0.8 f_msy". A share may be in per cent."""
    if "=" in text:
        pairs = [part.partition("=") for part in text.split(",")]
        return {name.strip(): _value(name.strip(), value) for name, _, value in pairs}
    text = text.strip()
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return float(text[:-1]) / 100 if key in _SHARES and text.endswith("%") else number(text)
    return text


def _span(flag: str, text: str | None) -> list[int] | None:
    if text is None:
        return None
    if not (found := re.fullmatch(r"\s*(\d+)\s*(?:[-:,]\s*(\d+))?\s*", text)):
        raise InputError(f"--{flag.replace('_', '-')}: '{text}' will not do. Write a year, or a span like 2015-2019.")
    return [int(found[1]), int(found[2] or found[1])]


def _adds(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=f"Add an option: {text} Repeatable. Default: none.")


def forecast(
    project: ProjectName,
    catch: Annotated[Texts, _adds("MASS", "a catch, or each fleet's, as trawl=80,line=20.")] = None,
    landings: Annotated[Texts, _adds("MASS", "the catch that lands this much.")] = None,
    fishing: Annotated[Texts, _adds("F", 'an F, or a multiple such as "0.8 f_msy" or "1.2 recent".')] = None,
    tac_change: Annotated[Texts, _adds("SHARE", "a change from the previous TAC, such as -15%.")] = None,
    ssb: Annotated[Texts, _adds("MASS", 'the catch that leaves this biomass, such as 5000 or "0.4 K".')] = None,
    risk: Annotated[Texts, _adds("CHANCE", "the catch with this chance of ending below the limit.")] = None,
    rule: Annotated[Texts, _adds("RULE", "40-10, or a hockey stick such as fishing=0.3,trigger=5000.")] = None,
    by: Annotated[int | None, Option(metavar="YEAR", help="When --ssb and --risk are met. Default: a year on.")] = None,
    advised: Annotated[
        str | None, Option(metavar="OPTION", help="The option that the advice sheet leads with. Default: none.")
    ] = None,
    limit: Annotated[
        str | None, Option(metavar="MASS", help='Default: "0.2 K"; "lowest" for a state-space age model.')
    ] = None,
    year: Annotated[
        int | None, Option(metavar="YEAR", help="Of the options. Default: the one after the last catch.")
    ] = None,
    years: Annotated[int | None, Option(metavar="N", help="How far to look ahead. Default: 10.")] = None,
    intermediate: Annotated[
        Texts,
        Option(
            metavar="OPTION",
            help="A year before the options: a catch, status_quo or fishing=0.3. Repeatable. Default: recent F.",
        ),
    ] = None,
    previous_tac: Annotated[float | None, Option(metavar="MASS", help="Default: the year before's catch.")] = None,
    biology_years: Annotated[
        str | None,
        Option(
            metavar="FIRST-LAST", help="Whose weights, maturity and M are averaged. Default: the last, or as SAM does."
        ),
    ] = None,
    selectivity_years: Annotated[
        str | None, Option(metavar="FIRST-LAST", help="Whose F at age is averaged. Default: the last.")
    ] = None,
    fishing_years: Annotated[
        str | None, Option(metavar="FIRST-LAST", help="That give recent F. Default: the last.")
    ] = None,
    recruitment_years: Annotated[
        str | None, Option(metavar="FIRST-LAST", help="Whose recruitment is resampled. Default: none, or as SAM does.")
    ] = None,
    reference_years: Annotated[
        str | None, Option(metavar="FIRST-LAST", help="Of the reference points. Default: the fit's.")
    ] = None,
    long_term_risk: Annotated[
        str | None,
        Option(metavar="CHANCE", help="Find F(MSY) under variable recruitment, within this risk. Default: not done."),
    ] = None,
    saved: Annotated[
        list[Path] | None,
        Option(
            "--from",
            metavar="RESULT",
            help="A saved fit, bootstrap or sample. Repeat it to pool several. Default: a new fit.",
        ),
    ] = None,
    weight: Annotated[list[float] | None, Option(metavar="W", help="One for each --from. Default: equal.")] = None,
    uncertainty: Annotated[
        str | None,
        Option(
            metavar="KIND", help="hessian, bootstrap, posterior, process or none. Default: saved draws, or hessian."
        ),
    ] = None,
    draws: Annotated[
        int | None,
        Option(metavar="N", help="Of the parameters. Default: 2000; 500 for a bootstrap, 1000 for a posterior."),
    ] = None,
    replicates: Annotated[int | None, Option(metavar="N", help="Futures for each model. Default: 2000.")] = None,
    seed: StudySeed = None,
    variant: Variant = None,
    fix: Fix = None,
    study: StudyFile = None,
    out: Out = None,
    json: Json = False,
    no_report: NoReport = False,
) -> None:
    """Give a table of catch options for the coming year, and an advice sheet."""
    aims = given(catch=catch, landings=landings, fishing=fishing, tac_change=tac_change, ssb=ssb, risk=risk, rule=rule)
    options = [
        {aim: _value(aim, text), "by": by if aim in ("ssb", "risk") else None}
        for aim, texts in aims.items()
        for text in texts  # type: ignore[attr-defined]
    ]
    if by is not None and not (ssb or risk):
        raise InputError("--by: it is the year of a target. Add --ssb or --risk, or use --year.")
    spans = {
        "biology_years": biology_years,
        "selectivity_years": selectivity_years,
        "fishing_years": fishing_years,
        "recruitment_years": recruitment_years,
        "reference_years": reference_years,
    }
    settings: dict[str, Any] = given(**{name: _span(name, text) for name, text in spans.items()})
    settings |= {
        name: _value(name, str(text)) for name, text in given(limit=limit, long_term_risk=long_term_risk).items()
    }
    settings |= given(
        options=options or None, intermediate=[_value("catch", text) for text in intermediate or ()] or None
    )
    settings |= given(advised=advised, year=year, years=years, previous_tac=previous_tac, saved=saved, weights=weight)
    settings |= given(uncertainty=uncertainty, draws=draws, replicates=replicates, seed=seed, study=study)
    settings |= given(variant=variant, fix=fixed_values(fix))
    run(
        lambda: hakejax.forecast(project, **settings),
        results_folder(out, project, "forecast", variant),
        json,
        no_report,
    )
