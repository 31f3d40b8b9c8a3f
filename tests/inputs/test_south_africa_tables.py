import pandas as pd
from inputs.south_africa_tables import derived_tables

from hakejax.inputs.project import EXAMPLES


def test_the_tables_follow_from_the_other_examples():
    folder, tables = EXAMPLES / "south_africa", derived_tables()
    assert {file.name for file in folder.glob("*.csv")} == set(tables)
    for file, table in tables.items():
        pd.testing.assert_frame_equal(pd.read_csv(folder / file), table.reset_index(drop=True), obj=file)


def test_the_species_add_up_to_the_west_coast_total():
    catch = pd.read_csv(EXAMPLES / "south_africa" / "catch.csv").groupby("year")["west_offshore"]
    total = pd.read_csv(EXAMPLES / "west_coast" / "catch.csv").set_index("year")["trawl"]
    pd.testing.assert_series_equal(catch.sum(), total.loc[:1999], check_names=False)
    assert catch.min().min() >= 0
