"""How often INTERVENTION and TRANSFER_FIT, left to choose, find an effect at the 5% level.

    uv run python benchmarks/false_effects.py [series]

The series have 60, 120 or 240 values, and the event comes 15%, 50% or 85% of the way through.
"""

import sys

import numpy as np
from scipy.signal import lfilter

import xlforecast as xl
from xlforecast.engine.arrays import Array

NOISES = {  # the MA side, the AR side, and the size of a fixed season of 12
    "white noise": ([1], [1], 0),
    "AR(1), 0.3": ([1], [1, -0.3], 0),
    "AR(1), 0.6": ([1], [1, -0.6], 0),
    "AR(1), 0.9": ([1], [1, -0.9], 0),
    "MA(1), 0.6": ([1, 0.6], [1], 0),
    "MA(1), -0.5": ([1, -0.5], [1], 0),
    "random walk": ([1], [1, -1], 0),
    "AR(1), 0.5, and a season": ([1], [1, -0.5], 3),
}


def noise(name: str, n: int, random: np.random.Generator) -> Array:
    ma, ar, season = NOISES[name]
    values = lfilter(ma, ar, random.standard_normal(n + 200))[200:]
    return np.asarray(100 + values + season * np.sin(np.pi * np.arange(n) / 6))


def finds(name: str, kind: str, size: float, seed: int) -> bool:
    random, n = np.random.default_rng([seed, len(kind), list(NOISES).index(name), 26]), 60 * 2 ** (seed % 3)
    y, period = noise(name, n, random), f"period={12 if NOISES[name][2] else 1}"
    if kind == "input":
        return bool(xl.TRANSFER_FIT(y, noise(name, n, random), None, f"{period}; output=omega0.p") < 0.05)
    at = int(n * (0.15, 0.5, 0.85)[seed // 3 % 3])
    y[at:] += size
    return bool(xl.INTERVENTION(y, at + 1, kind, None, f"{period}; output=omega1.p") < 0.05)


def main(count: int) -> None:
    cases = ("step", 0, 1), ("pulse", 0, 2), ("ramp", 0, 2), ("input", 0, 5), ("step", 2, 10)
    print(
        "| Noise | No step | No pulse | No ramp | An unrelated input | A step of 2 |\n|---" + "|--:" * 5 + "|"
    )
    for name in NOISES:
        shares = (np.mean([finds(name, *case, seed) for seed in range(count // few)]) for *case, few in cases)
        print(f"| {name} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 540)
