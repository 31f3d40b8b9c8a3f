"""Look at the sense of a model's data. What is surely wrong is refused, and what is only odd gets a warning."""

import difflib
from collections.abc import Mapping, Sequence

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.neighbours import Oddity, missing_value_codes, spikes, steps
from hakejax.inputs.remarks import spans
from hakejax.inputs.tables.catch_names import is_like_a_catch
from hakejax.inputs.tables.labels import in_tonnes
from hakejax.inputs.tables.records import Catches, Floats, Integers, Series, normal_name

_LARGE_CV, _IMPOSSIBLE_CV = 2.0, 5.0
_SMALL_CV, _IMPOSSIBLE_SMALL_CV = 0.01, 0.003
LARGE_MORTALITY, IMPOSSIBLE_MORTALITY = 2.5, 8.0
_OTHER_UNIT = 100  # a ratio of weights that only a change of unit explains


def warn_of_first(
    frame: Frame, subject: str, labels: Integers, values: Floats, found: Sequence[Oddity], advice: str, at: str = "in"
) -> bool:
    """One warning serves for all the odd values in a series."""
    if found:
        (position, usual), others = found[0], [labels[oddity.position] for oddity in found[1:]]
        also = f" Check {spans(others)} too." * bool(others)
        frame.warnings.append(
            f"{subject} is {values[position]:.10g} {at} {labels[position]}, far from its neighbours (about "
            f"{float(f'{usual:.2g}'):g}). {advice}{also}"
        )
    return bool(found)


_SLIP = "Check it for a slip of the decimal point or the unit."
_STEP = "It stays at the new level, so check that the unit has not changed."


def check_catches(frame: Frame, catches: Catches) -> None:
    file, years, total = frame.spec.tables.catch, catches.years, sum(catches.columns.values(), np.zeros(1))
    for (stock, fleet), values in catches.columns.items():
        subject = f"{file}: " + " by ".join(f"'{part}'" for part in (stock, fleet) if part)
        # Small fleets come and go, and a fishery may open with a trickle, so only what moves the total counts.
        odd = [
            oddity
            for oddity in spikes(years, values, 6)
            if max(values[oddity.position], oddity.usual) > 0.25 * max(total[oddity.position], np.median(total))
            and not (values[oddity.position] < oddity.usual and not values[: oddity.position].any())
        ]
        changes = [oddity for oddity in steps(years, values, 300) if values[: oddity.position].all()]
        code = "If it is a code for a missing value, give an estimate, or 0 if nothing was caught."
        for found, advice in ((missing_value_codes(values), code), (odd, _SLIP), (changes, _STEP)):
            if warn_of_first(frame, subject, years, values, found, advice):
                break
    if frame.spec.production:
        _list_added_columns(frame, catches)
    written, declared = (in_tonnes(normal_name(unit)) for unit in (catches.unit, frame.spec.mass_unit))
    if written and declared and written != declared:
        cause = f"it is '{frame.spec.mass_unit}', but {file} is in '{catches.unit}'. Nothing is converted."
        frame.warn("mass_unit", f"{cause} Make them agree.")


def _list_added_columns(frame: Frame, catches: Catches) -> None:
    """A production model declares no fleets, so nothing but its name shows that a column is a catch."""
    file, columns = frame.spec.tables.catch, list(dict.fromkeys(column for _, column in catches.columns))
    if len(columns) < 2:
        return
    added = f"{file}: the catch is the sum of " + " + ".join(f"'{column}'" for column in columns) + "."
    frame.notes.append(added)
    declared = {normal_name(index.fleet) for index in frame.spec.indices.values() if index.fleet}
    unlike = [column for column in columns if column not in declared and not is_like_a_catch(column)]
    said = " ".join(text for text in frame.remarks().warnings if text.startswith(file))
    # Names that are all unknown, such as countries or areas, are most likely all of one kind.
    if len(unlike) < len(columns) and (odd := [f"'{column}'" for column in unlike if f"'{column}'" not in said]):
        frame.warnings.append(
            f"{added} Nothing in the name of {' or '.join(odd)} shows a catch. Delete what is not one, or else add "
            '"catch" to its name.'
        )


def check_index(frame: Frame, name: str, series: Series, rows: np.ndarray, has_cvs: bool) -> None:
    subject, years, values = f"{frame.spec.tables.indices}: '{name}'", series.years[rows], series.values[rows]
    code = "If it is a code for a missing value, leave the cell empty."
    findings = (missing_value_codes(values), code), (spikes(years, values, 5), _SLIP), (steps(years, values, 8), _STEP)
    for found, advice in findings if frame.until == frame.last_catch_year else ():
        if warn_of_first(frame, subject, years, values, found, advice):
            break
    if has_cvs and len(years) and frame.until == frame.last_catch_year:
        _check_cvs(frame, subject, years, values, series.cv[rows], series.from_se)


def _check_cvs(frame: Frame, subject: str, years: Integers, values: Floats, cv: Floats, from_se: bool) -> None:
    usual, se = float(np.median(cv)), float(np.median(cv * values))
    switched_off = usual >= 99 and np.ptp(cv) == 0  # other programs' way to leave a series out
    fix = "Give the s.e. in the units of the index." if from_se else "Write a CV as a fraction (0.2), not in per cent."
    if usual >= _IMPOSSIBLE_CV and not switched_off:
        raise InputError(f"{subject} has CVs of about {usual:.3g}, that is {100 * usual:.0f}%. {fix}")
    if (large := cv > max(_LARGE_CV, 0 if usual > _LARGE_CV else 5 * usual)).any():
        cause = f"has a CV of up to {cv.max():.3g} in {spans(years[large])}, and so almost no weight there."
        frame.warnings.append(f"{subject} {cause} {fix}")
    elif from_se and usual < _SMALL_CV:
        text = (
            f"{subject} has an s.e. of about {se:.3g} on values of about {np.median(values):.4g}, which is a CV of "
            f"{usual:.2g}. If the s.e. is on the log scale, or is a CV, name its column 'cv' in place of 'se'."
        )
        if usual < _IMPOSSIBLE_SMALL_CV and 0.02 < se < _LARGE_CV:
            raise InputError(text)
        frame.warnings.append(text)
    elif (small := cv < min(_SMALL_CV, usual / 20)).any():
        cause = f"has a CV of {cv.min():.2g} in {spans(years[small])}, where about {usual:.2g} is usual."
        frame.warnings.append(f"{subject} {cause} The fit will be forced through that point, so check it.")


def check_unused_series(frame: Frame, table: Mapping[str, Series], used: Sequence[str]) -> None:
    """A misspelt name on a row of a long table makes a series of its own."""
    for name, series in table.items():
        near = difflib.get_close_matches(name, [other for other in used if other in table], n=1, cutoff=0.8)
        if name not in used and near and len(series.years) < 3 and not set(series.years) & set(table[near[0]].years):
            frame.warnings.append(
                f"{frame.spec.tables.indices}: the rows of '{name}' ({spans(series.years)}) are not used. "
                f"Correct the name if they belong to '{near[0]}'."
            )


def check_values_by_age(frame: Frame) -> None:
    weights = {}
    for key, (file, values) in frame.read_by_age.items():
        trait, subject = key.rpartition(".")[2], f"{file}: {key}" if file else f"{frame.file}: {key}"
        if trait == "M":
            _check_mortality(frame, subject, values)
        elif trait == "maturity":
            _check_maturity(frame, subject, values)
        elif trait.endswith("weight") and values.any():
            _check_weights(frame, subject, values)
            weights[key] = values.max(axis=0) if len(values) == 1 else np.median(values, axis=0)
    # Spawning output may be in eggs, and an index's weights only scale its q.
    alike = {key: values for key, values in weights.items() if not key.endswith(("spawning_weight", "fish_weight"))}
    for key, values in list(alike.items())[1:] if len(frame.stocks) == 1 else ():
        first, reference = next(iter(alike.items()))
        both = (values > 0) & (reference > 0)
        if both.any() and not 1 / _OTHER_UNIT < (ratio := np.median(values[both] / reference[both])) < _OTHER_UNIT:
            frame.warn(key, f"these weights are about {ratio:.2g} times those of {first}. Put both in one unit.")


def _check_mortality(frame: Frame, subject: str, values: Floats) -> None:
    older = values[:, frame.ages > 0]  # larvae may die at any rate
    advice = "M is an instantaneous rate a year, such as 0.3, and not a percentage."
    if older.max() >= IMPOSSIBLE_MORTALITY:
        raise InputError(f"{subject} reaches {older.max():g}, at which no fish would live a year. {advice}")
    if np.median(older) > LARGE_MORTALITY:
        frame.warnings.append(f"{subject} is about {np.median(older):g}, at which few fish live a year. {advice}")
    elif not _warn_of_odd_years(frame, subject, values):
        usual = np.median(values, axis=0)
        found = [oddity for oddity in spikes(frame.ages, usual, 5) if oddity.position > 0]
        warn_of_first(frame, subject, frame.ages, usual, found, _SLIP, "at age")


def _check_maturity(frame: Frame, subject: str, values: Floats) -> None:
    younger = np.maximum.accumulate(values, axis=1)
    for row, age in np.argwhere(younger - values > 0.7)[:1]:
        when = f" in {frame.years[row]}" * (len(values) > 1)
        cause = f"falls from {younger[row, age]:g} to {values[row, age]:g} at age {frame.ages[age]}{when}"
        frame.warnings.append(f"{subject} {cause}. Give the proportion of each age that is mature, oldest last.")


def _check_weights(frame: Frame, subject: str, values: Floats) -> None:
    usual = np.median(values, axis=0)
    for year, row in zip(frame.years, values, strict=False) if len(values) > 3 else ():
        both = (row > 0) & (usual > 0)
        if both.sum() > 1 and not 1 / _OTHER_UNIT < (ratio := np.median(row[both] / usual[both])) < _OTHER_UNIT:
            cause = f"the weights of {year} are about {float(f'{ratio:.2g}'):g} times those of the other years"
            raise InputError(f"{subject}: {cause}. Put every year in the same unit.")
    if _warn_of_odd_years(frame, subject, values):
        return
    ages = np.flatnonzero(usual > 0)
    growth = usual[ages][1:] / usual[ages][:-1]
    # Growth slows with age, so a weight that leaps after a modest step, or that collapses, is a slip.
    is_odd = (growth < 0.25) | ((growth > 6) & (np.append(np.inf, growth[:-1]) < 3) & (frame.ages[ages][1:] > 2))
    for at in np.flatnonzero(is_odd)[:1]:
        younger, older = ages[at], ages[at + 1]
        change = f"{usual[younger]:g} at age {frame.ages[younger]} to {usual[older]:g} at age {frame.ages[older]}"
        frame.warnings.append(f"{subject} goes from {change}. Check both for a slip of the decimal point or the unit.")


def _warn_of_odd_years(frame: Frame, subject: str, values: Floats) -> bool:
    years = frame.years[frame.years <= frame.last_catch_year]
    for age, by_year in zip(frame.ages, values[: len(years)].T, strict=True) if len(values) > 3 else ():
        # The youngest fish are few in the samples, and their mean weight is noisy.
        factor = 5 if np.median(by_year) > 0.05 * np.median(values[:, -1]) else 30
        for found, advice in ((spikes(years, by_year, factor), _SLIP), (steps(years, by_year, 2 * factor), _STEP)):
            if warn_of_first(frame, f"{subject} at age {age}", years, by_year, found, advice):
                return True
    return False
