"""How often a single model's 90% range holds what comes next, on histories simulated from that very model.

python -m benchmarks.single_model_coverage [RUNS]
"""

import sys

import numpy as np

import srgm
from tests.models.reference import END, simulate

# Each gives some dozens of failures in the first half, where the parameters are least certain.
CASES = {
    "jelinski-moranda": {"N": 50, "phi": 0.03},
    "discrete-growth": {"mu": 0.08},
    "geometric": {"D": 2, "k": 0.95},
    "goel-okumoto": {"a": 50, "b": 0.03},
    "musa-okumoto": {"a": 20, "b": 0.1},
    "weibull": {"a": 50, "shape": 1.6, "scale": 40},
    "log-normal": {"a": 50, "mu": 3.2, "sigma": 0.8},
}


def main(runs: int) -> None:
    for name, params in CASES.items():
        places = []
        for seed in range(runs):
            whole = simulate(name, seed, params)
            known = whole.until(END / 2)
            low, high = srgm.forecast(known, model=name).new_defects(END / 2).interval()
            came = whole.failures - known.failures
            places.append((came < low, low <= came <= high, came > high))
        below, inside, above = np.mean(places, axis=0)
        print(f"{name:18} below {below:4.0%}  inside {inside:4.0%}  above {above:4.0%}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
