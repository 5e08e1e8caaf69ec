"""Times Latin hypercube sampling with evaluation beside OpenTURNS, each on one core, and the drum study."""

import math
import subprocess
import sys
import tempfile
import timeit
from importlib import resources
from pathlib import Path

import openturns as ot

from twin.studies.config import load_study
from twin.studies.models import Serial
from twin.studies.monte_carlo import monte_carlo
from twin.studies.study import build_study
from twin_adapters.cli.study import UsersFiles

SAMPLES = 4_000_000
FORCE = "6361.5 * (voltage / 9 * (1 - exp(-4.5)) * 500 / gap) ** 2"
STUDY = f"""
samples = {SAMPLES}
inputs = {{ gap = {{ mean = 500, sd = 5 }}, voltage = {{ mean = 9, sd = 0.025 }} }}
outputs = {{ force = "{FORCE}" }}
events = {{ low = "force < 6043" }}
"""


def by_openturns():
    design = ot.LHSExperiment(ot.JointDistribution([ot.Normal(500, 5), ot.Normal(9, 0.025)]), SAMPLES)
    forces = ot.SymbolicFunction(["gap", "voltage"], [FORCE.replace("**", "^")])(design.generate())
    return forces.computeEmpiricalCDF([6043])


def best_of_three(work):
    return min(timeit.repeat(work, number=1, repeat=3))


if __name__ == "__main__":
    ot.TBB.SetThreadsNumber(1)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "study.toml")).write_text(STUDY)
        study = build_study(load_study(path, UsersFiles(), {}), UsersFiles())
    assert math.isclose(monte_carlo(study, Serial(), 0).values["low.probability"], by_openturns(), rel_tol=0.01)
    ours, theirs = best_of_three(lambda: monte_carlo(study, Serial(), 100_000)), best_of_three(by_openturns)
    print(f"million samples a second: {SAMPLES / ours / 1e6:.1f}, and OpenTURNS {SAMPLES / theirs / 1e6:.1f}")
    drum = resources.files("twin") / "examples" / "studies" / "drum.toml"
    command = [sys.executable, "-m", "twin_adapters.cli", "study", str(drum)]
    seconds = best_of_three(lambda: subprocess.run(command, check=True, capture_output=True))
    print(f"the drum study of 100 × 10,000 samples, as a whole command: {seconds:.1f} s")
