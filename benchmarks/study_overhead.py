"""What a coverage study costs beyond its simulations.

    python benchmarks/study_overhead.py [RUNS]

The study is of M/M/1 at a load of 0.9, to 5%, on one core. Its peer generates just the
observations that each run consumed. Times are CPU times, and the best of three.
"""

import os
import sys
import time
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

import seqsim
from seqsim.study import CORE

PROCESS = CORE["mm1-0.9"]


def seconds(work, times: int = 1) -> float:
    best = float("inf")
    for _ in range(3):
        started = time.process_time()
        for _ in range(times):
            work()
        best = min(best, (time.process_time() - started) / times)
    return best


def generate(lengths: list[int]) -> None:
    for seed, length in enumerate(lengths):
        source = PROCESS.model(np.random.default_rng(seed))
        while length > 0:
            length -= len(next(source))


def main(runs: int) -> None:
    print("| Rule | Looks a run | Study, ms a run | Generating, ms a run | Ratio |")
    print("|---|--:|--:|--:|--:|")
    for rule in seqsim.rules.RULES:
        study = partial(seqsim.coverage_study, PROCESS, rule, runs=runs, rng=1, workers=1)
        lengths = [outcome.observations for outcome in study()[0].outcomes]
        whole, peer = (1000 * seconds(work) / runs for work in (study, partial(generate, lengths)))
        sources = (PROCESS.model(np.random.default_rng(seed)) for seed in range(10))
        looks = np.mean([len(seqsim.run(source, rule=rule).trace.looks) for source in sources])
        print(f"| `{rule}` | {looks:.0f} | {whole:.1f} | {peer:.1f} | {whole / peer:.2f} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50)
