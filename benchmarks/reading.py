"""How fast ``seqsim analyze`` reads a clean CSV file, and in how much memory.

    python benchmarks/reading.py [ROWS]

Each figure is from a process of its own, start-up included, and is the best of three. The peer is
``pandas.read_csv`` on the same file, which only reads it. Needs Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

WRITE = """
import sys, numpy as np, pandas as pd
path, rows, style = sys.argv[1], int(sys.argv[2]), sys.argv[3]
rng, step = np.random.default_rng(1), 100_000
for start in range(0, rows, step):
    index = np.arange(start, start + step)
    table = {"customer": index, "time": index + rng.random(step)}
    if style == "text":
        table["gate"] = rng.choice(["north", "south"], step)
    table |= {"wait": rng.exponential(size=step), "service": rng.exponential(size=step)}
    frame = pd.DataFrame({"wait": table["wait"]} if style == "single" else table)
    frame.round(6).to_csv(path, mode="a", header=not start, index=False)
"""
STYLES = {"single": "1 number", "numbers": "4 numbers", "text": "4 numbers, 1 text"}


def cost(*arguments: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes of a Python process."""
    costs = []
    for _ in range(3):
        process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 3):
            sys.exit(f"{arguments} failed.")
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        costs.append((usage.ru_utime + usage.ru_stime, megabytes))
    return min(costs)


def main(most_rows: int) -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print("| A row holds | Rows | seqsim, s | pandas, s | Ratio | seqsim, MB | pandas, MB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for style, label in STYLES.items():
        for rows in (most_rows // 10, most_rows):
            with tempfile.TemporaryDirectory() as folder:
                path = str(Path(folder, "table.csv"))
                # Written by another process, since a child's peak memory starts at its parent's.
                subprocess.run([sys.executable, "-c", WRITE, path, str(rows), style], check=True)
                ours = cost("-m", "seqsim", "analyze", path)
                peer = cost("-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", path)
            print(
                f"| {label} | {rows:,} | {ours[0]:.2f} | {peer[0]:.2f} | {ours[0] / peer[0]:.2f} "
                f"| {ours[1]:.0f} | {peer[1]:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 10_000_000)
