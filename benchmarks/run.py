"""Time hakejax and a baseline on the same work, and check that their answers agree.

    python benchmarks/run.py NAME [--json]

A ratio above 1 means that hakejax is faster. docs/performance.md describes each benchmark.
"""

import argparse
import importlib
import json
import sys

import hakejax  # noqa: F401  (sets XLA's options before JAX starts)

# The least ratio that each must reach.
MUST = {"gradient": 6, "fit": 5, "first_fit": 10, "repeat_fit": 0.45, "main_job": 2, "first_study": 2.5, "mse": 2}
MUST |= {"refit_mse": 20, "mcmc": 20, "tune": 10, "state_space": 5, "ss3": 10, "own_curve": 0.667, "scaling": 1}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("name", choices=MUST)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    arguments = parser.parse_args()
    figures = importlib.import_module(arguments.name).run()

    from hakejax.runtime.backend import describe

    machine = describe()
    figures |= {"must": MUST[arguments.name]} | {key: machine[key] for key in ("backend", "jax", "fast_cpu_path")}
    if machine["backend"] == "cpu" and not machine["fast_cpu_path"]:
        print("Warning: XLA is not fusing loops, so the fast CPU path is off.", file=sys.stderr)
    print(json.dumps(figures) if arguments.json else "\n".join(f"{key}: {value}" for key, value in figures.items()))


if __name__ == "__main__":
    main()
