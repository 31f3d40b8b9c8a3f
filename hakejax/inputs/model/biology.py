"""Read each stock's biology: mortality, growth, maturity, recruitment and its state in the first year."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hakejax.inputs.model import defaults
from hakejax.inputs.model.arrays import Biology, Weights
from hakejax.inputs.model.frame import Frame, stack_by_year
from hakejax.inputs.model.model_file import ByAge, BySex, DecliningMortality, Growth, Ogive, OwnForm, Stock
from hakejax.inputs.model.numbers import count_default, declare_initial_numbers, usual_numbers
from hakejax.inputs.model.own_parameters import declare_function
from hakejax.inputs.model.recruits import declare_regimes
from hakejax.inputs.model.setting import ESTIMATE, Setting, fixed
from hakejax.inputs.model.size_file import LorenzenMortality, MaturityCurve, MortalityAtAges
from hakejax.inputs.model.yearly import positive_by_year
from hakejax.inputs.tables.records import Floats

# Weight by year, stock, sex and age, as a table and a share of the growth curve; and the time of year.
WeightUse = tuple[Floats, Floats, float]


def trait_of(frame: Frame, stock: str, sex: str, name: str) -> tuple[Any, str]:
    """A sex's own setting or else the stock's, with its key."""
    settings, key = frame.spec.named_stocks[stock], frame.stock_key(stock)
    own = getattr(getattr(settings, sex, None), name, None)
    return (getattr(settings, name), f"{key}.{name}") if own is None else (own, f"{key}.{sex}.{name}")


def _by_cell(frame: Frame, values: Callable[[str, str], Floats]) -> Floats:
    return stack_by_year([stack_by_year([values(stock, sex) for sex in frame.sexes]) for stock in frame.stocks])


def distinct_traits(frame: Frame, name: str) -> Iterator[tuple[Any, str, str, tuple[int, list[int]]]]:
    """Each setting of a trait once: with its key, the prefix of its parameters, and the stock and sexes it serves."""
    for number, stock in enumerate(frame.stocks):
        found = [trait_of(frame, stock, sex, name) for sex in frame.sexes]
        for key in dict.fromkeys(key for _, key in found):
            sexes = [position for position, (_, other) in enumerate(found) if other == key]
            sex = key.removeprefix(f"{frame.stock_key(stock)}.").removesuffix(name)
            yield found[sexes[0]][0], key, frame.stock_prefix(stock) + sex, (number, sexes)


def weight_at(frame: Frame, timing: float, override: tuple[Any, str] = (None, ""), own: str = "") -> WeightUse:
    """The weights at a time of year: `override`, the trait named `own`, the nearest table, or the growth curve."""

    def table(stock: str, sex: str) -> tuple[ByAge | None, str]:
        names = [own] * bool(own) + ["weight" if timing < 0.25 else "mid_year_weight"]
        if trait_of(frame, stock, sex, "growth")[0] is None:
            names.append("weight")
            if trait_of(frame, stock, sex, "weight")[0] is None:
                raise frame.refusal(frame.stock_key(stock), "weights at age are missing. Give `growth` or `weight`.")
        given, key = override
        if isinstance(given, BySex):
            if sex == "both":
                raise frame.refusal(key, "the model has one sex. Give one set of weights.")
            given, key = getattr(given, sex), f"{key}.{sex}"
        choices = [(given, key), *(trait_of(frame, stock, sex, name) for name in names)]
        return next((choice for choice in choices if choice[0] is not None), (None, ""))

    def values(stock: str, sex: str) -> Floats:
        given, key = table(stock, sex)
        return np.zeros((1, len(frame.ages))) if given is None else frame.by_age(given, key)

    share = _by_cell(frame, lambda stock, sex: np.full((1, len(frame.ages)), float(table(stock, sex)[0] is None)))
    return _by_cell(frame, values), share, timing


def scaled(use: WeightUse, factor: Floats) -> WeightUse:
    return use[0] * factor, use[1] * factor, use[2]


def as_weights(uses: Sequence[WeightUse]) -> Weights:
    tables, shares, timings = zip(*uses, strict=True)
    return Weights(stack_by_year(tables), stack_by_year(shares), np.array(timings))


def fecundity_at(frame: Frame, timing: float) -> WeightUse:
    """Weight times maturity. Only females count where there are two sexes, and age 0 never does."""

    def maturity(stock: str, sex: str) -> Floats:
        given, key = trait_of(frame, stock, sex, "maturity")
        if sex == "male":
            return np.zeros((1, len(frame.ages)))
        if given is None:
            raise frame.refusal(key, "this key is required. Write, for example, `maturity = { age = 4 }`.")
        if isinstance(given, Ogive):
            past = frame.ages - given.age
            mature = (1 + np.tanh(past / given.width / 2)) / 2 if given.width else past >= 0
            values = np.array([mature], float)
        elif isinstance(given, MaturityCurve):  # its parameters give the rest
            values = np.array([frame.ages >= given.first_age], float)
        else:
            values = frame.by_age(given, key)
        if values.max() > 1:
            raise frame.refusal(key, f"maturity reaches {values.max():g}. Give proportions, from 0 to 1.")
        if not (values * (frame.ages > 0)).any(axis=1).all():
            raise frame.refusal(key, f"no fish of ages 1-{frame.ages[-1]} is mature. Lower it, or add ages.")
        return values * (frame.ages > 0)

    return scaled(weight_at(frame, timing, own="spawning_weight"), _by_cell(frame, maturity))


def _mortality_at_ages(frame: Frame) -> Floats | None:
    found = [entry for entry in distinct_traits(frame, "M") if isinstance(entry[0], MortalityAtAges)]
    if not found:
        return None
    spots = frame.declared.block("M_rates", (*frame.cells[:2], max(len(given.rates) for given, *_ in found)))
    basis = np.zeros((*spots.shape, len(frame.ages)))
    for given, key, prefix, (stock, sexes) in found:
        for number, (rate, unit) in enumerate(zip(given.rates, np.eye(len(given.rates)), strict=True)):
            name, where = f"{prefix}M_{number + 1}", spots[stock, sexes, number]
            frame.declared.add(name, rate, where, defaults.MORTALITY, f"{key}.rates")
            basis[stock, sexes, number] = np.interp(frame.ages, given.at_ages, unit)
    return basis


def _lorenzen_ages(frame: Frame) -> Floats | None:
    weights = np.zeros(frame.cells)
    for given, key, _, (stock, sexes) in distinct_traits(frame, "M"):
        if isinstance(given, LorenzenMortality):
            frame.check_ages(given.ages, f"{key}.ages")
            if any(trait_of(frame, frame.stocks[stock], frame.sexes[sex], "growth")[0] is None for sex in sexes):
                raise frame.refusal(key, "Lorenzen's M goes by length, so it needs `growth`. Add that.")
            inside = (frame.ages >= given.ages[0]) & (frame.ages <= given.ages[1])
            weights[stock, sexes] = inside / inside.sum() * (-1 if given.year_ends else 1)
    return weights if weights.any() else None


def _mortality(frame: Frame) -> tuple[Floats, Floats, Floats]:
    level, beta = (frame.declared.block(name, frame.cells[:2]) for name in ("M_alpha", "M_beta"))
    decline, own = np.zeros(frame.cells), list[Floats]()
    for given, key, prefix, cell in distinct_traits(frame, "M"):
        if given is None:
            raise frame.refusal(key, 'this key is required. Write a number, "estimate", or values by age.')
        if isinstance(given, Setting):
            frame.declared.add(f"{prefix}M", given, level[cell], defaults.MORTALITY, key)
        elif isinstance(given, LorenzenMortality):
            frame.declared.add(f"{prefix}M", given.lorenzen, level[cell], defaults.MORTALITY, f"{key}.lorenzen")
        elif isinstance(given, OwnForm):
            declare_function(frame, "mortality", f"{prefix}M", given.form, given.parameters, key)
            own.append(np.zeros(frame.cells[:2]))
            own[-1][cell] = 1
        elif isinstance(given, DecliningMortality):
            if given.alpha.value == 0 and given.beta.value == 0:
                raise frame.refusal(key, "M is 0 at every age. Make alpha or beta positive.")
            frame.declared.add(f"{prefix}M_alpha", given.alpha, level[cell], defaults.MORTALITY_LEVEL, f"{key}.alpha")
            frame.declared.add(f"{prefix}M_beta", given.beta, beta[cell], defaults.MORTALITY_DECLINE, f"{key}.beta")
            decline[cell] = 1 / (np.maximum(frame.ages, given.from_age) + 1)

    def table(stock: str, sex: str) -> Floats:
        given, key = trait_of(frame, stock, sex, "M")
        if not isinstance(given, ByAge):
            return np.zeros((1, len(frame.ages)))
        values = frame.by_age(given, key)
        if values[:, -1].min() <= 0:
            raise frame.refusal(key, "M is 0 in the plus group, whose fish would never die. Make it positive.")
        return values

    return _by_cell(frame, table), decline, np.reshape(own, (-1, *frame.cells[:2]))


def _growth(frame: Frame) -> Floats:
    declared = frame.declared
    spots = {name: declared.block(name, frame.cells[:2], fill) for name, fill in _IDLE_GROWTH.items()}
    length_weight = np.ones((*frame.cells[:2], 2))
    for growth, key, prefix, cell in distinct_traits(frame, "growth"):
        if frame.spec.lengths and (growth is None or growth.cv is None):
            raise frame.refusal(key, "a model with [lengths] needs growth, with the `cv` of length at age. Add it.")
        if not isinstance(growth, Growth):
            continue
        length_weight[cell] = growth.a, growth.b
        for name in ("l_inf", "kappa", "t0"):
            setting = getattr(growth, name)
            guess = setting.value if setting.value is not None else setting.start
            if guess is None and setting.same_as is None and setting.offset_from is None:
                raise frame.refusal(f"{key}.{name}", "give a value, or `{ start = ... }` to estimate it.")
            default = defaults.AGE_AT_ZERO_LENGTH if name == "t0" else defaults.near(abs(guess or 1.0))
            declared.add(prefix + name, setting, spots[name][cell], default, f"{key}.{name}")
        if growth.cv is not None:
            if not frame.spec.lengths:
                raise frame.refusal(f"{key}.cv", "the spread of lengths has no use without [lengths]. Remove it.")
            declared.add(f"{prefix}length_cv", growth.cv, spots["length_cv"][cell], defaults.LENGTH_CV, f"{key}.cv")
    return length_weight


_IDLE_GROWTH = {"l_inf": 1.0, "kappa": 1.0, "t0": -1.0, "length_cv": 0.1}
_IDLE_STOCK = {"K": 1.0, "h": 1.0, "gamma": 1.0, "sigma_r": 0.0, "rho": 0.0, "K_ratio": 1.0}
_IDLE_START = {"initial_F": 0.0, "initial_depletion": 1.0}


def _check_recruitment(frame: Frame, stock: Stock, key: str) -> None:
    if stock.recruitment == "mean" and stock.h is not None:
        raise frame.refusal(f"{key}.h", "mean recruitment has no steepness. Remove `h`, or choose a curve.")
    if isinstance(stock.recruitment, OwnForm) and stock.h is not None:
        raise frame.refusal(f"{key}.h", "your own curve takes its parameters beside its `form`. Move `h` there.")
    is_survival = stock.recruitment == "survival"
    if is_survival != (stock.survival_fraction is not None) or (is_survival and stock.h is not None):
        raise frame.refusal(
            key, '`recruitment = "survival"` takes a `survival_fraction` and no `h`; no other curve does.'
        )
    if stock.recruitment not in ("ricker", "survival") and stock.gamma is not None:
        raise frame.refusal(f"{key}.gamma", 'only the Ricker curve has this. Set `recruitment = "ricker"`.')
    if stock.deviations:
        (first, last), earliest = stock.deviations, frame.years[0] - len(frame.ages) + 1
        if first < earliest:
            cause = f"{first} is too far outside the catch years: the first year's oldest fish joined in {earliest}."
            raise frame.refusal(f"{key}.deviations", f"{cause} Start no earlier than that.")
        if first < frame.years[0] and (stock.initial_deviation_sd or stock.initial_numbers or stock.deviation_sd):
            frame.check_years(stock.deviations, f"{key}.deviations")
        if last > frame.last_catch_year:
            frame.check_years(stock.deviations, f"{key}.deviations")
        if stock.sigma_r is None or stock.sigma_r.value == 0:
            raise frame.refusal(f"{key}.sigma_r", 'deviations need a spread. Give a positive number or "estimate".')
        return
    for name in sorted({"sum_to_zero", "bias_ramp"} & stock.model_fields_set):
        raise frame.refusal(f"{key}.{name}", "it has no use without `deviations`. Add those, or remove it.")
    for name in ("sigma_r", "rho"):
        setting = getattr(stock, name)
        if setting is not None and setting.value is None and setting.same_as is None:
            cause = "it cannot be estimated without deviations. Add `deviations = [first year, last year]`, or fix it."
            raise frame.refusal(f"{key}.{name}", cause)


def _check_sexes(frame: Frame, name: str, stock: Stock) -> None:
    for trait in ("maturity", "spawning_weight", "fecundity"):
        if getattr(stock.male, trait, None) is not None:
            raise frame.refusal(f"{frame.stock_key(name)}.male.{trait}", "only females count as spawners. Remove it.")
    if len(frame.sexes) == 1 and stock.female_fraction != 0.5:
        raise frame.refusal(f"{frame.stock_key(name)}.female_fraction", "the model has one sex. Remove it.")
    if len(frame.sexes) == 2 and not (stock.female or stock.male):
        frame.notes.append(f"The model has two sexes, so K and the spawning biomass of '{name}' count females only.")


def _stock_parameters(frame: Frame, catch: Floats) -> None:
    declared, count = frame.declared, len(frame.stocks)
    spots = {name: declared.block(name, (count,), fill) for name, fill in (_IDLE_STOCK | _IDLE_START).items()}
    deviations = declared.block("deviations", (len(frame.years), count))
    initial = declared.block("initial_deviations", (count, len(frame.ages)))
    counted = any(stock.initial_numbers for stock in frame.spec.named_stocks.values())
    first_numbers = declared.block("initial_numbers", initial.shape) if counted else initial
    fishing = defaults.INITIAL_F if frame.spec.catch_equation == "baranov" else defaults.INITIAL_EXPLOITATION
    for number, (name, stock) in enumerate(frame.spec.named_stocks.items()):
        key, prefix, ricker = (
            frame.stock_key(name),
            frame.stock_prefix(name),
            stock.recruitment in ("ricker", "survival"),
        )
        _check_recruitment(frame, stock, key)
        _check_sexes(frame, name, stock)
        steepness = defaults.RICKER_STEEPNESS if ricker else defaults.STEEPNESS
        settings = {
            "K": (None if stock.R0 else stock.K, defaults.unfished_biomass(catch[:, :, number].sum(axis=1))),
            "h": (stock.h or ESTIMATE if stock.recruitment in ("beverton_holt", "ricker") else None, steepness),
            "gamma": ((stock.gamma or fixed(1.0)) if ricker else None, defaults.RICKER_SHAPE),
            "sigma_r": (stock.sigma_r or fixed(0.0), replace(defaults.SIGMA_R, zero_allowed=not stock.deviations)),
            "rho": (stock.rho, defaults.AUTOCORRELATION),
            "K_ratio": (stock.K_shift.ratio if stock.K_shift else None, defaults.K_RATIO),
            "initial_F": (stock.initial_F, fishing),
            "initial_depletion": (stock.initial_depletion, defaults.INITIAL_DEPLETION),
        }
        if stock.R0 or stock.initial_numbers is not None:
            weight = weight_at(frame, 0.0)[0][:, number].mean(axis=(0, 1))
            usual = usual_numbers(frame, name, catch[:, :, number].sum(axis=1), weight)
            if stock.R0:  # it takes K's place in the vector
                default = count_default(stock.R0, usual[0], 1e4)
                declared.add(f"{prefix}R0", stock.R0, spots["K"][number], default, f"{key}.R0")
            if stock.initial_numbers is not None:
                declare_initial_numbers(frame, name, stock, usual, first_numbers[number])
        for parameter, (setting, default) in settings.items():
            if setting is not None:
                written = "K_shift.ratio" if parameter == "K_ratio" else parameter
                declared.add(prefix + parameter, setting, spots[parameter][number], default, f"{key}.{written}")
        if isinstance(own := stock.recruitment, OwnForm):
            declare_function(
                frame, "recruitment", f"{prefix}recruitment", own.form, own.parameters, f"{key}.recruitment"
            )
        deviates = _deviates(frame, stock)
        names = [f"{prefix}deviation.{year}" for year in frame.years[deviates]]
        declared.deviations(names, deviations[deviates, number], stock.deviation_phase)
        if stock.initial_deviation_sd:
            names = [f"{prefix}initial_deviation.{age}" for age in frame.ages[1:]]
            declared.deviations(names, initial[number, 1:], stock.deviation_phase)


def _deviates(frame: Frame, stock: Stock) -> np.ndarray:
    """Year classes too young to have been seen get no deviation, so a peel leaves out as many as the full model."""
    if not stock.deviations:
        return np.zeros(len(frame.years), bool)
    unseen = min(frame.last_catch_year - stock.deviations[1], len(frame.ages))
    return frame.within(stock.deviations) & (frame.years <= frame.until - unseen)


def _deviation_sd(frame: Frame, name: str, stock: Stock) -> Floats:
    if stock.deviation_sd is None:
        return np.zeros(len(frame.years))
    key = f"{frame.stock_key(name)}.deviation_sd"
    if (
        not (stock.deviations and stock.sigma_r and stock.sigma_r.value)
        or stock.rho.value != 0
        or stock.bias_correction
    ):
        raise frame.refusal(key, "it needs `deviations`, a fixed `sigma_r`, no `rho`, and `bias_correction = false`.")
    return positive_by_year(frame, stock.deviation_sd, name, _deviates(frame, stock), key)


def _shift(frame: Frame, name: str, stock: Stock) -> Floats:
    if stock.K_shift is None:
        return np.zeros(len(frame.years))
    first, last = stock.K_shift.years
    frame.check_years(stock.K_shift.years, f"{frame.stock_key(name)}.K_shift.years")
    return np.interp(frame.years, [first - (first == last), last], [0.0, 1.0])


def read_biology(frame: Frame, catch: Floats, length_timings: Sequence[float]) -> Biology:
    _stock_parameters(frame, catch)
    declare_regimes(frame)
    mortality, decline, own_mortality = _mortality(frame)
    stocks, bins = frame.spec.named_stocks, frame.length_bins
    fecundity = as_weights([fecundity_at(frame, frame.spec.spawning_time)])
    for name, spawns in zip(stocks, (fecundity.table + fecundity.curve_share).any(axis=(1, 3, 4)).T, strict=True):
        if not spawns.all():
            raise frame.refusal(frame.stock_key(name), "in some year no mature fish has any weight. Check the weights.")
    own_sd = np.stack([_deviation_sd(frame, name, stock) for name, stock in stocks.items()], axis=1)
    return Biology(
        ages=frame.ages.astype(float),
        mortality=mortality,
        mortality_decline=decline,
        own_mortality=own_mortality,
        fecundity=fecundity,
        weight=as_weights([weight_at(frame, 0.0)]),
        length_weight=_growth(frame),
        shift=np.stack([_shift(frame, name, stock) for name, stock in stocks.items()], axis=1),
        deviates=np.stack([_deviates(frame, stock) for stock in stocks.values()], axis=1).astype(float),
        bias_correction=np.array([float(stock.bias_correction) for stock in stocks.values()]),
        initial_scaled=np.array([float(stock.initial_depletion is not None) for stock in stocks.values()]),
        initial_precision=np.array([(stock.initial_deviation_sd or 1.0) ** -2 for stock in stocks.values()]),
        length_edges=bins[1:],
        length_midpoints=frame.length_midpoints,
        length_timings=np.array(length_timings, float),
        deviation_sd=own_sd if own_sd.any() else None,
        mortality_basis=_mortality_at_ages(frame),
        lorenzen_ages=_lorenzen_ages(frame),
    )
