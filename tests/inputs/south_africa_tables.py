"""Derive the south_africa example's tables from the other bundled examples. Run this file to write them again."""

import pandas as pd

from hakejax.inputs.project import EXAMPLES

FIRST_YEAR, LAST_YEAR = 1917, 1999

SERIES = {
    "west_icseaf": ("west_coast", "icseaf"),
    "west_cpue": ("west_coast", "glm"),
    "west_survey": ("west_coast", "summer"),
    "west_winter_survey": ("west_coast", "winter"),
    "south_icseaf": ("paradoxus", "icseaf_south"),
    "paradoxus_west_cpue": ("paradoxus", "glm_west"),
    "paradoxus_south_cpue": ("paradoxus", "glm_south"),
    "paradoxus_west_survey": ("paradoxus", "west_summer"),
    "paradoxus_south_survey": ("paradoxus", "south_autumn"),
    "capensis_south_cpue": ("south_coast_capensis", "glm"),
    "capensis_south_survey": ("south_coast_capensis", "autumn"),
}
AGES = {
    "west_offshore": ("west_coast", "trawl"),
    "west_winter_survey": ("west_coast", "winter"),
    "south_inshore": ("south_coast_capensis", "inshore"),
    "south_longline": ("south_coast_capensis", "longline"),
    "paradoxus_west_survey": ("paradoxus", "west_summer"),
    "paradoxus_south_survey": ("paradoxus", "south_autumn"),
    "capensis_south_survey": ("south_coast_capensis", "autumn"),
}


def _table(example, file):
    return pd.read_csv(EXAMPLES / example / f"{file}.csv").query(f"year <= {LAST_YEAR}")


def _catch():
    years = pd.RangeIndex(FIRST_YEAR, LAST_YEAR + 1, name="year")
    west, paradoxus, south = (
        _table(example, "catch").set_index("year").reindex(years, fill_value=0)
        for example in ("west_coast", "paradoxus", "south_coast_capensis")
    )
    by_stock = {
        "paradoxus": [paradoxus.west_coast, paradoxus.south_coast, 0.0, 0.0],
        "capensis": [(west.trawl - paradoxus.west_coast).round(3), south.offshore, south.inshore, south.longline],
    }
    fleets = ["west_offshore", "south_offshore", "south_inshore", "south_longline"]
    tables = {stock: pd.DataFrame(dict(zip(fleets, columns, strict=True))) for stock, columns in by_stock.items()}
    return pd.concat(tables, names=["stock"]).swaplevel().reset_index()


def derived_tables():
    indices = [
        _table(example, "indices").query(f"series == '{series}'").assign(series=name).drop(columns="cv")
        for name, (example, series) in SERIES.items()
    ]
    ages = {f"ages_{name}.csv": _table(example, f"ages_{source}") for name, (example, source) in AGES.items()}
    return {"catch.csv": _catch(), "indices.csv": pd.concat(indices, ignore_index=True)} | ages


if __name__ == "__main__":
    for file, table in derived_tables().items():
        table.to_csv(EXAMPLES / "south_africa" / file, index=False)
