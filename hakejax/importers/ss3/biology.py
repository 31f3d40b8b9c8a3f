"""Carry over a Stock Synthesis model's mortality, growth, weights and maturity."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from hakejax.errors import InputError
from hakejax.importers.draft import Draft, Settings, spans
from hakejax.importers.ss3.control_file import SexBiology, Ss3Biology
from hakejax.importers.ss3.data_file import Ss3Data, read_weights
from hakejax.importers.ss3.parameter import Parameter
from hakejax.inputs.tables.records import Floats

_AS_L_INFINITY = 999
_TINY = 1e-3
_T0 = {"start": -1, "lower": -10, "upper": 3}


class Curve(NamedTuple):
    """Von Bertalanffy growth and the weight at length, at the control file's values."""

    l_inf: float
    kappa: float
    t0: float
    a: float
    b: float
    cv: float

    def length(self, ages: np.ndarray) -> Floats:
        return self.l_inf * np.maximum(-np.expm1(-self.kappa * (ages - self.t0)), _TINY)

    def weight(self, lengths: Floats) -> Floats:
        return self.a * lengths**self.b


def _with_offset(own: Parameter, base: Parameter) -> Parameter:
    """A parameter written as the log of its ratio to another. Only its value and whether it is free are kept."""
    if own.value == 0 and not own.estimated:
        return base
    value, phase = base.value * float(np.exp(own.value)), max(own.phase, base.phase)
    return base._replace(value=value, phase=phase, prior_kind=0, low=base.low / 2, high=base.high * 2)


def _resolved(biology: Ss3Biology) -> list[SexBiology]:
    """Each sex's parameters as plain values. One that a male shares is the female's own object."""
    female, *males = biology.sexes

    def male_parameter(own: Parameter, base: Parameter) -> Parameter:
        if biology.offsets > 1:
            return _with_offset(own, base)
        return base if own.value == 0 and not own.estimated else own

    sexes = [female]
    for male in males:
        mortality, growth = (list(map(male_parameter, male[part], female[part])) for part in (0, 1))
        sexes.append(SexBiology(mortality, growth, male.length_weight))
    if biology.offsets == 3:  # older values are offsets from younger ones
        for number, (sex, written) in enumerate(zip(sexes, biology.sexes, strict=True)):
            mortality = sex.mortality[:1]
            for parameter in written.mortality[1:]:
                mortality.append(_with_offset(parameter, mortality[-1]))
            growth = [*sex.growth[:-1], _with_offset(written.growth[-1], sex.growth[-2])]
            sexes[number] = SexBiology(mortality, growth, sex.length_weight)
    return sexes


def _asymptote(biology: Ss3Biology, young: float, old: float, kappa: float) -> float:
    first, second = biology.growth_ages
    return old if second == _AS_L_INFINITY else young + (old - young) / -np.expm1(-kappa * (second - first))


def _curve(biology: Ss3Biology, sex: SexBiology) -> Curve:
    young, old, kappa, *_, spread_young, spread_old = (np.float64(parameter.value) for parameter in sex.growth)
    l_inf = _asymptote(biology, young, old, kappa)
    if biology.spread_kind in (2, 3):  # standard deviations
        spread_young, spread_old = spread_young / young if young > 0 else spread_old / old, spread_old / old
    t0 = biology.growth_ages[0] + np.log1p(-young / l_inf) / kappa
    a, b = (parameter.value for parameter in sex.length_weight)
    return Curve(l_inf, kappa, t0, a, b, (spread_young + spread_old) / 2)


def _growth(draft: Draft, biology: Ss3Biology, sex: SexBiology, has_lengths: bool) -> Settings:
    curve, (young, old, kappa), spreads = _curve(biology, sex), sex.growth[:3], sex.growth[-2:]
    growth: Settings = curve._asdict()
    draft.note("Growth is von Bertalanffy at all ages: it is not linear in the youngest, nor does the plus group grow.")
    if biology.growth_kind != 1:
        draft.note(f"Growth model {biology.growth_kind} is replaced by the von Bertalanffy with its L1, L2 and K.")
    if any(parameter.estimated for parameter in (young, old, kappa)):
        if has_lengths:
            draft.note("Growth is estimated as l_inf, kappa and t0. The bounds and priors of L1 and L2 are not used.")
            if len(biology.sexes) > 1:
                draft.note(
                    "With the sexes' samples added together, the data say little about how their growth differs."
                )
            growth["kappa"] = kappa.setting(least=_TINY)
            if kappa.estimated:
                growth["kappa"]["start"] = max(kappa.uninformed_guess, _TINY)
            if old.estimated or biology.growth_ages[1] != _AS_L_INFINITY:
                growth["l_inf"] = {"start": old.uninformed_guess if old.estimated else old.value}
            growth["t0"] = _T0
        else:
            draft.note("No lengths are fitted here, so growth is fixed at the control file's values, not estimated.")
    if "lengths" not in draft.top:
        del growth["cv"]
        return growth
    if has_lengths and any(parameter.estimated for parameter in spreads):
        growth["cv"] = "estimate"
    if spreads[0].value != spreads[1].value or biology.spread_kind > 1:
        draft.note("One CV of length serves for all ages, in place of the spreads of young and old fish.")
    return growth


def _mortality(draft: Draft, biology: Ss3Biology, sex: SexBiology, number: int) -> Any:
    kind, ages, at = biology.mortality_kind, draft.ages, biology.mortality_ages
    if kind == 0:
        return sex.mortality[0].setting(least=_TINY)
    if kind in (3, 4):
        return biology.mortality_table[number].tolist()
    if any(parameter.estimated for parameter in sex.mortality):
        draft.note("M varies with age and is estimated in the source. Here it is fixed at the control file's values.")
    if kind == 1:
        return np.interp(ages, at, [parameter.value for parameter in sex.mortality]).tolist()
    draft.note("Lorenzen's M is approximated as inversely proportional to length at mid-year.")
    curve = _curve(biology, sex)
    reference = np.mean(1 / curve.length(np.arange(at[0], max(at) + 1) + 0.5))
    return (sex.mortality[0].value / curve.length(ages + 0.5) / reference).tolist()


def _maturity(draft: Draft, data: Ss3Data, biology: Ss3Biology, female: SexBiology) -> list[float]:
    kind, ages, curve = biology.maturity_kind, draft.ages, _curve(biology, female)
    midpoint, slope, first, second = (parameter.value for parameter in biology.maturity)
    if kind == 4:
        mature = biology.maturity_table / curve.weight(curve.length(ages + data.spawning_time))
        draft.note("Fecundity at age is turned into maturity: fecundity over weight, scaled to peak at 1.")
        return (mature / mature[1:].max() * (ages > 0)).tolist()
    if (first, second) != {1: (1, 0), 3: (1, 1), 5: (0, 1)}.get(biology.fecundity_kind):
        draft.note("Fecundity is not carried over: spawning output here is the mass of mature fish, not their eggs.")
    if kind == 3:
        return biology.maturity_table.tolist()
    mature = expit(-slope * (ages - midpoint))
    if kind in (1, 6):
        edges = data.population_bins
        if len(edges) < 2:
            raise InputError(f"{data.path}: maturity is by length, but there are no length bins. Define them.")
        middles = edges + np.diff(edges, append=2 * edges[-1] - edges[-2]) / 2
        below = ndtr((edges[1:] / curve.length(ages + data.spawning_time)[:, None] - 1) / curve.cv)
        mass = np.diff(below, prepend=0, append=1) * curve.weight(middles)
        mature = mass @ (biology.maturity_table if kind == 6 else expit(-slope * (middles - midpoint))) / mass.sum(1)
        draft.note("Maturity at length is turned into maturity at age once, with the control file's values of growth.")
    return np.round(mature * (ages >= biology.first_mature_age), 6).tolist()


class Weights:
    """Weights at age from wtatage.ss if the model reads it, or else from its growth curves."""

    def __init__(self, draft: Draft, data: Ss3Data, biology: Ss3Biology, reads_file: bool) -> None:
        self._draft, self._data = draft, data
        self.tables = read_weights(data) if reads_file else None
        self.curves = [_curve(biology, sex) for sex in _resolved(biology)]

    def of_sex(self, sex: int, fleet: int) -> Floats:
        assert self.tables is not None
        if (table := self.tables.get((sex, fleet))) is None:
            raise InputError(f"{self._data.path.parent}: wtatage.ss has no row for sex {sex}, fleet {fleet}. Add them.")
        given = ~np.isnan(table[:, 0])
        if not given[:-1].all():
            missing = spans(self._draft.years[~given[:-1]])
            self._draft.note(f"wtatage.ss lacks rows for {missing}. They are filled in from the nearest years.")
        places = np.arange(len(table))
        return np.column_stack([np.interp(places, places[given], column[given]) for column in table.T])

    def of_fleet(self, fleet: int) -> Floats:
        """By year and age, for the sexes together."""
        if self.tables is None:
            mean = np.mean([curve.weight(curve.length(self._draft.ages + 0.5)) for curve in self.curves], axis=0)
            return np.broadcast_to(mean, (len(self._draft.years), len(mean)))
        by_sex = [self.of_sex(sex + 1, fleet)[:-1] for sex in range(len(self.curves))]
        if (by_sex[0] != by_sex[-1]).any():
            self._draft.note("The weights of each fleet and survey are the mean of the two sexes'.")
        return np.mean(by_sex, axis=0)


def _weight_tables(draft: Draft, weights: Weights, sex: int, prefix: str) -> Settings:
    start = weights.of_sex(sex, 0)
    traits: Settings = {
        "weight": draft.by_age(f"{prefix}stock_weight", start),
        "mid_year_weight": draft.by_age(f"{prefix}mid_year_weight", weights.of_sex(sex, -1)),
    }
    if sex == 1:
        output = weights.of_sex(1, -2)
        ratio = output[:, -1].mean() / start[:, -1].mean()
        if not 0.2 < ratio < 5:  # K's bounds follow the catches, so eggs must be put on the scale of a biomass
            output = output / ratio
            draft.note(f"Spawning biomass here is the source's spawning output divided by {ratio:.6g}.")
        traits |= {"spawning_weight": draft.by_age("mature_weight", output), "maturity": {"age": 0}}
        draft.note("`spawning_weight` is wtatage.ss's maturity times fecundity, so `maturity` is 1 at every age.")
    return traits


def add_biology(draft: Draft, data: Ss3Data, biology: Ss3Biology, weights: Weights, has_lengths: bool) -> None:
    sexes, traits = _resolved(biology), []
    for number, sex in enumerate(sexes):
        own: Settings = {"M": _mortality(draft, biology, sex, number)}
        if weights.tables is None or "lengths" in draft.top:
            if not np.isfinite(weights.curves[number]).all() or weights.curves[number].kappa <= 0:
                raise InputError(
                    f"{data.path.parent}: the control file's L1, L2 and K give no growth curve. Check them."
                )
            own["growth"] = _growth(draft, biology, sex, has_lengths)
        if weights.tables is not None:
            own |= _weight_tables(draft, weights, number + 1, ("female_", "male_")[number] * (len(sexes) - 1))
        elif number == 0:
            own["maturity"] = _maturity(draft, data, biology, sex)
        traits.append(own)
    if len(sexes) == 1:
        draft.stock |= traits[0]
    else:
        if biology.mortality_kind == 0 and sexes[1].mortality[0] is sexes[0].mortality[0]:
            draft.stock["M"] = traits[0].pop("M")
            del traits[1]["M"]
        draft.stock |= {"female": traits[0], "male": traits[1]}
        if biology.offsets > 1:
            draft.note("Males' parameters were offsets from females'. Here they stand alone, without their priors.")
    if data.sexes == -1:
        draft.note("Spawning biomass here counts both sexes, where the source counts only the females.")
