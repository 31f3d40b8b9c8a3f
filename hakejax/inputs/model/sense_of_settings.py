"""Look at the sense of a model file's numbers: per cent for a fraction, a length for an age, a slip in a year."""

from hakejax.inputs.model import defaults
from hakejax.inputs.model.fleet_file import Curve, Period, RandomWalk
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.observation_file import Calibration, Index, View
from hakejax.inputs.model.parameters import Parameters
from hakejax.inputs.model.sense_of_data import IMPOSSIBLE_MORTALITY, LARGE_MORTALITY, check_values_by_age
from hakejax.inputs.model.stock_file import Ogive, Stock
from hakejax.inputs.sense import Range, doubt_span, doubt_year, sections

_RATE = "It is an instantaneous rate a year, such as 0.3, and not a percentage."
_SPREAD = Range(3, advice="It is a standard deviation of logs, such as 0.3, and not a percentage.")
_MORTALITY = Range(LARGE_MORTALITY, IMPOSSIBLE_MORTALITY, _RATE)
# Each kind of parameter is known by its default.
_RANGES = (
    (defaults.MORTALITY, _MORTALITY),
    (defaults.MORTALITY_LEVEL, _MORTALITY),
    (defaults.MORTALITY_DECLINE, Range(10, advice=_RATE)),
    (defaults.GROWTH_RATE, Range(2.5, 10, _RATE)),
    (defaults.INITIAL_F, Range(4, advice=_RATE)),
    (defaults.INITIAL_DEPLETION, Range(4, 20.001)),
    (defaults.K_RATIO, Range(10)),
    (defaults.YOUNG_FACTOR, Range(9)),
    (defaults.FEMALE_FACTOR, Range(9)),
    (defaults.LENGTH_CV, Range(0.6, 2)),
    (defaults.CATCHABILITY_TREND, Range(0.2, 1)),
    (defaults.INDEX_SIGMA, _SPREAD),
    (defaults.ADDITIONAL_SD, _SPREAD),
    (defaults.COMPOSITION_SIGMA, _SPREAD),
)
_LEAST_MORTALITY = 0.01


def check_settings(frame: Frame, parameters: Parameters) -> None:
    check_values_by_age(frame)
    _check_parameters(frame, parameters)
    for key, section in sections(frame.spec):
        frame.warnings += _doubts(frame, section, f"{frame.file}, {key}")


def _check_parameters(frame: Frame, parameters: Parameters) -> None:
    for name, parameter in parameters.table.items():
        sizes = next((sizes for default, sizes in _RANGES if parameter.default is default), None)
        if sizes is None:
            continue
        if parameter.role == "fixed" or parameter.start_given:
            frame.warnings += sizes.doubt(parameter.value, f"{frame.file}, {name}")
        if parameter.prior and parameter.prior.median:
            frame.warnings += sizes.doubt(parameter.prior.median, f"{frame.file}, the prior of {name}")
        if parameter.default is defaults.MORTALITY and parameter.value < _LEAST_MORTALITY:
            frame.warn(name, f"at {parameter.value:g} a fish would live for centuries. {_RATE}")


def _doubts(frame: Frame, section: object, place: str) -> list[str]:
    first, last, doubts = int(frame.years[0]), frame.last_catch_year, list[str]()
    if isinstance(section, Period):
        for year in (section.first, section.until):
            doubts += doubt_year(year, first, last, place) if year is not None else []
    if isinstance(section, Calibration):
        doubts += doubt_year(section.first, first, last, f"{place}.from")
        doubts += Range(3, advice="It is the natural log of a ratio.").doubt(section.log_ratio, f"{place}.log_ratio")
        doubts += _SPREAD.doubt(section.se, f"{place}.se")
    if isinstance(section, View) and section.years and section.use:
        doubts += doubt_span(section.years, first, last, f"{place}.years")
    if isinstance(section, Index):
        doubts += Range(1).doubt(section.recency, f"{place}.recency")
    if isinstance(section, RandomWalk):
        doubts += _SPREAD.doubt(section.sd, f"{place}.sd")
    if isinstance(section, Stock) and section.sigma_r and section.sigma_r.value and section.bias_correction:
        doubts += _SPREAD._replace(wrong_from=10).doubt(section.sigma_r.value, f"{place}.sigma_r")
    if isinstance(section, Curve | Ogive) and len(frame.ages):
        age = section.age if isinstance(section, Ogive) else section.midpoint.value or section.peak.value
        if age and age > 2 * frame.ages[-1] and getattr(section, "over", "age") == "age":
            doubts.append(
                f"{place}: age {age:g} is far above the plus group, {frame.ages[-1]}. Give an age, not a length."
            )
    return doubts
