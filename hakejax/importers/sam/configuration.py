"""Read SAM's configuration file, and refuse by name whatever in it the model here cannot honour."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hakejax.errors import InputError, suggest
from hakejax.importers.tokens import as_number, shown
from hakejax.inputs.tables.records import Floats, Integers
from hakejax.inputs.tables.text import read_text

HONOURED = (
    *("minAge", "maxAge", "maxAgePlusGroup", "keyLogFsta", "corFlag", "keyLogFpar", "keyQpow", "keyVarF"),
    *("keyVarLogN", "keyVarObs", "obsCorStruct", "keyCorObs", "stockRecruitmentModelCode", "noScaledYears"),
    *("keyScaledYears", "keyParScaledYA", "fbarRange", "keyBiomassTreat", "obsLikelihoodFlag", "fixVarToWeight"),
    *("constRecBreaks", "predVarObsLink", "keyXtraSd"),
)
# Each is honoured at 0, its default. The text says what any other value asks for.
_ONLY_AT_ZERO = {
    "fracMixF": "a heavy-tailed walk in F",
    "fracMixN": "heavy-tailed errors in survival",
    "fracMixObs": "heavy-tailed observation errors",
    "stockWeightModel": "stock weights as a process",
    "catchWeightModel": "catch weights as a process",
    "matureModel": "maturity as a process",
    "mortalityModel": "natural mortality as a process",
    "logNMeanAssumption": "numbers that follow their mean or mode, and not their median",
    "initState": "a distribution for the first year's states",
}
# These act only under an option that is refused.
_IDLE = (
    *("keyStockWeightMean", "keyStockWeightObsVar", "keyCatchWeightMean", "keyCatchWeightObsVar", "keyMatureMean"),
    *("keyMortalityMean", "keyMortalityObsVar", "hockeyStickCurve", "keyVarLogP"),
)


@dataclass
class Configuration:
    """The words under each key, by line. With no file there are none, and every key takes its default."""

    file: str
    entries: dict[str, list[list[str]]] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)  # keys of other versions that ask for no parameter

    def refusal(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.file}, {key}: {cause}")

    def unsupported(self, key: str, what: str, fix: str) -> InputError:
        return self.refusal(key, f"it asks for {what}, which hakejax does not have. {fix}")

    def words(self, key: str) -> list[str]:
        return [word.strip('"') for line in self.entries.get(key, []) for word in line]

    def numbers(self, key: str) -> Floats:
        """NA reads as -1, which also means "none"."""
        values = [-1.0 if word == "NA" else as_number(word) for word in self.words(key)]
        if None in values:
            raise self.refusal(key, f"'{shown(self.words(key)[values.index(None)])}' is not a number. Correct it.")
        return np.array(values, float)

    def whole(self, key: str) -> Integers:
        values = self.numbers(key)
        if (values % 1).any() or (np.abs(values) > 1e6).any():
            raise self.refusal(key, "its values must be whole numbers. Correct them.")
        return values.astype(np.int64)

    def vector(self, key: str, default: Integers | list[int], each: str) -> Integers:
        """As long as its default."""
        if key not in self.entries:
            return np.asarray(default)
        values = self.whole(key)
        if len(values) != len(default):
            raise self.refusal(key, f"it has {len(values)} values, not {len(default)}. Give {each}.")
        return values

    def matrix(self, key: str, default: Integers, rows: str = "fleet and survey") -> Integers:
        """Of its default's shape."""
        if key not in self.entries:
            return default
        lines = _unwrapped(self.entries[key], *default.shape)
        if len(lines) != len(default):
            advice = " Tags, summed fleets and surveys of larvae cannot be imported." * (len(lines) > len(default))
            raise self.refusal(key, f"it has {len(lines)} rows, not {len(default)}. Give one for each {rows}.{advice}")
        if any(len(line) != default.shape[1] for line in lines):
            raise self.refusal(key, f"each row needs {default.shape[1]} values. Check it against the ages.")
        return Configuration(self.file, {key: lines}).whole(key).reshape(default.shape)


def _unwrapped(lines: list[list[str]], rows: int, width: int) -> list[list[str]]:
    """R prints a table that is wider than its console as blocks of columns, one below another."""
    joined = [[word for line in lines[row::rows] for word in line] for row in range(rows)]
    return joined if len(lines) % rows == 0 and all(len(row) == width for row in joined) else lines


def read_configuration(path: Path) -> Configuration:
    configuration, lines = Configuration(str(path)), None
    for number, line in enumerate(read_text(path).split("\n"), 1):
        words = re.findall(r"[^\s,]+", line.partition("#")[0])
        if words and words[0].startswith("$"):
            key = words.pop(0)[1:]
            if key in configuration.entries:
                raise configuration.refusal(shown(key), "it is given twice. Keep one.")
            lines = configuration.entries[key] = []
        if words and lines is None:
            raise InputError(
                f"{path}, line {number}: this is not a configuration that SAM's saveConf wrote, in which each setting "
                "follows a line like $minAge. Save it again, or move it away to take SAM's defaults."
            )
        if words and lines is not None:
            lines.append(words)
    if not configuration.entries:
        raise InputError(f"{path}: it holds no setting. Restore it, or move it away to take SAM's defaults.")
    _refuse_unsupported(configuration)
    return configuration


def _refuse_unsupported(configuration: Configuration) -> None:
    known = (*HONOURED, *_ONLY_AT_ZERO, *_IDLE)
    for key in configuration.entries:
        if key not in known and set(configuration.words(key)) <= {"NA", "-1"}:
            configuration.unused.append(shown(key))
        elif key not in known:
            cause = f"SAM 0.12 has no such key, so it cannot be honoured. {suggest(key, known)} Or remove it."
            raise configuration.refusal(shown(key), cause)
    for key, what in _ONLY_AT_ZERO.items():
        if configuration.numbers(key).any():
            raise configuration.unsupported(key, what, "Set it to 0.")
    if configuration.words("keyVarLogP"):
        raise configuration.unsupported("keyVarLogP", "surveys of spawning components", "Remove those surveys.")
    for word in set(configuration.words("obsLikelihoodFlag")) - {"LN"}:
        raise configuration.unsupported("obsLikelihoodFlag", f"the likelihood {shown(word)}", 'Set it to "LN".')
