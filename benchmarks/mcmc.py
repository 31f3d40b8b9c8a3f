"""Namibian hake: the smallest bulk ESS a second, warm-up included, against NumPyro's NUTS at its defaults.

Both sides sample the same posterior with four chains, on all cores, each in a process of its own with an empty
compilation cache. The baseline is `hakejax.numpyro_model` under XLA's defaults, and starts from the best fit, which it
is given free. The product's time is the whole of `hakejax.sample`: the fit, the diagnostics and the predictions too.
The headline `ratio` leaves compilation out; `ratio_with_compilation` is what a first run sees.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

EXAMPLE, CHAINS = "namibia", 4
COMPARED = ("K", "h", "M", "depletion", "msy", "glm.q", "glm.sigma")
_FUSING_FLAG = "xla_cpu_small_while_loop_byte_threshold"
_MOST_STANDARD_ERRORS = 5.0


def _figures(draws: dict[str, Any], names: list[str]) -> dict[str, Any]:
    import arviz

    arrays = {name: np.asarray(draws[name]) for name in names}
    columns = [column for values in arrays.values() for column in np.moveaxis(np.atleast_3d(values), -1, 0)]
    return {
        "min_ess_bulk": min(float(arviz.ess(column)) for column in columns),
        "max_r_hat": max(float(arviz.rhat(column)) for column in columns),
        "logs": {
            name: (float(np.log(arrays[name]).mean()), np.asarray(arviz.mcse(np.log(arrays[name]))).item())
            for name in COMPARED
        },
    }


def _product(settings: dict[str, int]) -> dict[str, Any]:
    import hakejax

    seconds = []
    for _ in range(2):
        began = time.perf_counter()
        result = hakejax.sample(EXAMPLE, chains=CHAINS, **settings)
        seconds.append(time.perf_counter() - began)
    fit, posterior = result.data["fit"], result.data["posterior"]
    best = dict(zip(fit["quantity"].to_numpy().tolist(), fit["estimate"].to_numpy().tolist(), strict=True))
    varying = [str(name) for name in result.data["draws"]["parameter"].to_numpy() if name in posterior]
    names = list(dict.fromkeys([*varying, "deviations", *COMPARED]))
    return _figures(posterior, names) | {
        "seconds_with_compilation": seconds[0],
        "seconds": seconds[1],
        "divergences": result.summary["divergences"],
        "draws": result.summary["draws"],
        "names": names,
        "best": best | {"deviations": fit["deviation"].dropna("year").to_numpy().ravel().tolist()},
    }


def _baseline(settings: dict[str, int], names: list[str], best: dict[str, Any]) -> dict[str, Any]:
    import jax
    import numpyro
    from numpyro.infer import MCMC, NUTS, init_to_value

    import hakejax

    compiling = []
    jax.monitoring.register_event_time_span_listener(
        lambda event, start, end, **_: compiling.append((start, end)) if "/compile/" in event else None
    )
    began, model = time.perf_counter(), hakejax.numpyro_model(EXAMPLE)
    start = {}
    for name, site in numpyro.handlers.trace(numpyro.handlers.seed(model, 0)).get_trace().items():
        if site["type"] == "sample" and not site["is_observed"]:
            support, start[name] = site["fn"].support, np.asarray(best.get(name, 0 * site["value"]))
            if hasattr(support, "upper_bound"):  # a chain cannot start on a bound
                start[name] = np.clip(start[name], 1.01 * support.lower_bound + 0.01 * (support.lower_bound <= 0), None)
                start[name] = np.minimum(start[name], 0.99 * support.upper_bound)
    sampler = MCMC(
        NUTS(model, init_strategy=init_to_value(values=start)),
        num_warmup=settings.get("warmup", 1000),
        num_samples=settings.get("draws", 1000),
        num_chains=CHAINS,
        progress_bar=False,
    )
    sampler.run(jax.random.key(0))
    draws = jax.block_until_ready(sampler.get_samples(group_by_chain=True))
    seconds, compilation, reached = time.perf_counter() - began, 0.0, 0.0
    for first, last in sorted(compiling):  # the spans nest
        compilation, reached = compilation + max(last - max(first, reached), 0.0), max(reached, last)
    diverging = np.asarray(sampler.get_extra_fields()["diverging"])
    return _figures(draws, names) | {
        "seconds_with_compilation": seconds,
        "seconds": seconds - compilation,
        "divergences": int(diverging.sum()),
        "draws": diverging.size,
    }


def _in_new_process(side: str, *arguments: Any) -> dict[str, Any]:
    environment = dict(os.environ)
    environment.pop("JAX_COMPILATION_CACHE_DIR", None)
    if side == "baseline":  # importing hakejax in this process may have added its flags
        flags = [flag for flag in environment.get("XLA_FLAGS", "").split() if _FUSING_FLAG not in flag]
        environment |= {"HAKEJAX_FAST_CPU": "0", "XLA_FLAGS": " ".join(flags), "JAX_NUM_CPU_DEVICES": str(CHAINS)}
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, str(Path(__file__).resolve()), side, json.dumps(arguments)]
        done = subprocess.run(command, env=environment | {"HAKEJAX_CACHE": cache}, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def run(**settings: int) -> dict[str, Any]:
    """`draws` and `warmup` shorten both sides, for a trial. Otherwise the baseline takes 1000 of each."""
    product = _in_new_process("product", settings)
    baseline = _in_new_process("baseline", settings, product.pop("names"), product.pop("best"))
    ours, theirs = product.pop("logs"), baseline.pop("logs")
    gaps = {name: abs(ours[name][0] - theirs[name][0]) / np.hypot(ours[name][1], theirs[name][1]) for name in COMPARED}
    if not all(gap < _MOST_STANDARD_ERRORS for gap in gaps.values()):
        raise AssertionError(f"The posterior means differ, by these numbers of Monte Carlo standard errors: {gaps}")

    def ratio(seconds: str) -> float:
        return (product["min_ess_bulk"] / product[seconds]) / (baseline["min_ess_bulk"] / baseline[seconds])

    return {
        "ratio": ratio("seconds"),
        "ratio_with_compilation": ratio("seconds_with_compilation"),
        "headline": "without compilation",
        "largest_gap_in_standard_errors": float(max(gaps.values())),
        "product": product,
        "baseline": baseline,
    }


if __name__ == "__main__":
    sides = {"product": _product, "baseline": _baseline}
    print(json.dumps(sides[sys.argv[1]](*json.loads(sys.argv[2])) if sys.argv[1:] else run()))
