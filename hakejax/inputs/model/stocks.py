"""Check and declare each stock's size, recruitment and state in the first year."""

from dataclasses import replace

import numpy as np

from hakejax.inputs.model import defaults
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.life_history import weight_at
from hakejax.inputs.model.numbers import count_default, declare_initial_numbers, usual_numbers
from hakejax.inputs.model.own_parameters import declare_function
from hakejax.inputs.model.setting import ESTIMATE, fixed
from hakejax.inputs.model.stock_file import Stock
from hakejax.inputs.model.value_file import OwnForm
from hakejax.inputs.model.yearly import positive_by_year
from hakejax.inputs.tables.records import Floats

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


def declare_stocks(frame: Frame, catch: Floats) -> None:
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
        deviates = years_with_deviations(frame, stock)
        names = [f"{prefix}deviation.{year}" for year in frame.years[deviates]]
        declared.deviations(names, deviations[deviates, number], stock.deviation_phase)
        if stock.initial_deviation_sd:
            names = [f"{prefix}initial_deviation.{age}" for age in frame.ages[1:]]
            declared.deviations(names, initial[number, 1:], stock.deviation_phase)


def years_with_deviations(frame: Frame, stock: Stock) -> np.ndarray:
    """Year classes too young to have been seen get no deviation, so a peel leaves out as many as the full model."""
    if not stock.deviations:
        return np.zeros(len(frame.years), bool)
    unseen = min(frame.last_catch_year - stock.deviations[1], len(frame.ages))
    return frame.within(stock.deviations) & (frame.years <= frame.until - unseen)


def own_deviation_sd(frame: Frame, name: str, stock: Stock) -> Floats:
    if stock.deviation_sd is None:
        return np.zeros(len(frame.years))
    key = f"{frame.stock_key(name)}.deviation_sd"
    if (
        not (stock.deviations and stock.sigma_r and stock.sigma_r.value)
        or stock.rho.value != 0
        or stock.bias_correction
    ):
        raise frame.refusal(key, "it needs `deviations`, a fixed `sigma_r`, no `rho`, and `bias_correction = false`.")
    return positive_by_year(frame, stock.deviation_sd, name, years_with_deviations(frame, stock), key)


def shift_progress(frame: Frame, name: str, stock: Stock) -> Floats:
    if stock.K_shift is None:
        return np.zeros(len(frame.years))
    first, last = stock.K_shift.years
    frame.check_years(stock.K_shift.years, f"{frame.stock_key(name)}.K_shift.years")
    return np.interp(frame.years, [first - (first == last), last], [0.0, 1.0])
