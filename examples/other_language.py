"""Drive a simulator written in awk to a target, with one engine and then with two.

At a prompt, the second run is:

    seqsim run --relative 5% --engines 2 --seed 1 -- awk -v seed={seed} -f examples/queue.awk
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

SIMULATOR = ["awk", "-v", "seed={seed}", "-f", str(Path(__file__).with_name("queue.awk"))]

if not shutil.which("awk"):
    sys.exit("This example needs awk.")

for engines in ("1", "2"):
    options = ["--relative", "5%", "--engines", engines, "--seed", "1", "--json"]
    command = [sys.executable, "-m", "seqsim", "run", *options, "--", *SIMULATOR]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True)  # 0 means converged
    wait = json.loads(done.stdout)["measures"]["wait"]
    print(
        f"--engines {engines}: the mean wait is {wait['estimate']:.2f} ± {wait['half_width']:.2f} "
        f"after {wait['observations']:,} customers. The true value is 4."
    )
