"""Read each stock's mortality and growth, and gather all of its biology as arrays."""

from collections.abc import Sequence

import numpy as np

from hakejax.inputs.model import defaults
from hakejax.inputs.model.arrays import Biology
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.life_history import as_weights, by_cell, distinct_traits, fecundity_at, trait_of, weight_at
from hakejax.inputs.model.own_parameters import declare_function
from hakejax.inputs.model.recruits import declare_regimes
from hakejax.inputs.model.setting import Setting
from hakejax.inputs.model.size_file import LorenzenMortality, MortalityAtAges
from hakejax.inputs.model.stock_file import DecliningMortality, Growth
from hakejax.inputs.model.stocks import declare_stocks, own_deviation_sd, shift_progress, years_with_deviations
from hakejax.inputs.model.value_file import ByAge, OwnForm
from hakejax.inputs.tables.records import Floats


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

    return by_cell(frame, table), decline, np.reshape(own, (-1, *frame.cells[:2]))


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


def read_biology(frame: Frame, catch: Floats, length_timings: Sequence[float]) -> Biology:
    declare_stocks(frame, catch)
    declare_regimes(frame)
    mortality, decline, own_mortality = _mortality(frame)
    stocks, bins = frame.spec.named_stocks, frame.length_bins
    fecundity = as_weights([fecundity_at(frame, frame.spec.spawning_time)])
    for name, spawns in zip(stocks, (fecundity.table + fecundity.curve_share).any(axis=(1, 3, 4)).T, strict=True):
        if not spawns.all():
            raise frame.refusal(frame.stock_key(name), "in some year no mature fish has any weight. Check the weights.")
    own_sd = np.stack([own_deviation_sd(frame, name, stock) for name, stock in stocks.items()], axis=1)
    return Biology(
        ages=frame.ages.astype(float),
        mortality=mortality,
        mortality_decline=decline,
        own_mortality=own_mortality,
        fecundity=fecundity,
        weight=as_weights([weight_at(frame, 0.0)]),
        length_weight=_growth(frame),
        shift=np.stack([shift_progress(frame, name, stock) for name, stock in stocks.items()], axis=1),
        deviates=np.stack([years_with_deviations(frame, stock) for stock in stocks.values()], axis=1).astype(float),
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
