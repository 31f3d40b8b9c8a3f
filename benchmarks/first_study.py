"""`hakejax mse south_africa --replicates 100` with an empty cache, against the first release."""

from first_release import against_first_release


def run() -> dict[str, float]:
    return against_first_release(["south_africa", "--replicates", "100"], cached=False, within=0.05)
