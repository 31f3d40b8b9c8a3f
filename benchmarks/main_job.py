"""`hakejax mse namibia` with a full cache and the report, against the first release."""

from first_release import against_first_release


def run() -> dict[str, float]:
    return against_first_release(["namibia"], cached=True, within=0.03)
