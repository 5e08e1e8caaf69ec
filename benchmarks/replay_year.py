"""Replays a year at 1 min with `twin replay`, and measures a plain NumPy conduction step in the same run.

The rotor has 1,000 members, temperature tables, three locations, fatigue and creep. The unit starts
every weekday, and its wall temperature is noisy, so that rainflow has a reversal at most steps.
A tenth of the history, and ten hours of it, show how time and memory grow and what start-up takes.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

MEMBERS, NODES, MINUTES_A_YEAR = 1000, 24, 525_600
AIM_SECONDS, AIM_MEGABYTES, AIM_TIMES_NUMPY = 30, 500, 10
START_UP_MINUTES = 600
PLANT = """
[signals]
wall = { unit = "degC", error = { sd = "2 K" } }
speed = { unit = "rpm" }

[assets.rotor]
type = "steam_rotor"
material = "21CrMoV5-7"
outer_radius = { value = "400 mm", tolerance = "0.5 mm" }
bore_radius = "50 mm"
rated_speed = "3000 rpm"
inputs = { surface_temperature = "wall", speed = "speed" }

[assets.rotor.locations]
inlet = { kt = { value = 2.0, cov = 0.03 }, centrifugal_stress = "60 MPa" }
groove = { kt = { value = 1.7, cov = 0.03 }, centrifugal_stress = "180 MPa", creep_stress = "90 MPa" }
bore = { centrifugal_stress = "150 MPa", creep_stress = "80 MPa" }
"""


class Run(NamedTuple):
    """Of the whole command."""

    seconds: float
    processor_seconds: float
    peak_megabytes: float
    results: dict[str, float]


def write_history(path: Path, minutes: int) -> None:
    hours = np.arange(minutes) / 60
    day = [0, 5, 6, 11, 11.5, 14, 14.5, 21, 22, 24]
    wall = np.interp(hours % 24, day, [415, 380, 535, 535, 470, 470, 535, 535, 430, 415])
    speed = np.interp(hours % 24, [0, 5, 5.3, 21.5, 22, 24], [0, 0, 3000, 3000, 0, 0])
    weekend = hours % 168 > 120
    wall[weekend] = np.interp(hours[weekend] % 168, [120, 166, 168], [415, 200, 415])
    speed[weekend] = 0
    wall += np.random.default_rng(1).normal(0, 0.3, minutes)
    times = np.datetime64("2020-01-06T00:00", "us") + np.arange(minutes) * np.timedelta64(1, "m")
    pl.DataFrame({"time": times, "wall": wall.round(2), "speed": speed.round(1)}).write_csv(path)


def numpy_member_steps_per_second(steps: int = 3000) -> float:
    """Backward Euler with constant properties and one tridiagonal sweep, vectorised over the members."""
    coupling = np.random.default_rng(1).uniform(0.5, 1.5, (NODES, MEMBERS))
    lower, diagonal, upper = -coupling, 1 + 2 * coupling, -coupling
    field, factor, swept = (np.full((NODES, MEMBERS), 40.0) for _ in range(3))
    began = time.perf_counter()
    for step in range(steps):
        factor[0], swept[0] = upper[0] / diagonal[0], field[0] / diagonal[0]
        for node in range(1, NODES - 1):
            pivot = diagonal[node] - lower[node] * factor[node - 1]
            factor[node] = upper[node] / pivot
            swept[node] = (field[node] - lower[node] * swept[node - 1]) / pivot
        field[-1] = 40.0 + step % 500
        for node in range(NODES - 2, -1, -1):
            field[node] = swept[node] - factor[node] * field[node + 1]
    return steps * MEMBERS / (time.perf_counter() - began)


def replay(folder: Path, minutes: int) -> Run:
    write_history(folder / "history.csv", minutes)
    command = [sys.executable, "-m", "twin_adapters.cli", "replay", "plant.toml", "history.csv", "--json"]
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        output.seek(0)
        assert status == 0
        return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, json.load(output))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=float, default=1)
    years = parser.parse_args().years
    minutes = round(years * MINUTES_A_YEAR)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "plant.toml").write_text(PLANT)
        replay(folder, START_UP_MINUTES)  # compiles the kernels, unless they are cached
        start_up, tenth = replay(folder, START_UP_MINUTES), replay(folder, minutes // 10)
        before = numpy_member_steps_per_second()
        whole = replay(folder, minutes)
        plain = (before + numpy_member_steps_per_second()) / 2

    print(f"twin replay on {os.cpu_count()} cores; the aim for a year is {AIM_SECONDS} s and {AIM_MEGABYTES} MB")
    for name, run in (("start-up", start_up), (f"{years / 10:g} a", tenth), (f"{years:g} a", whole)):
        print(f"{name:>10}{run.seconds:7.1f} s{run.processor_seconds:7.1f} s of CPU{run.peak_megabytes:6.0f} MB")
    rate = minutes * MEMBERS / whole.seconds
    print(
        f"{rate / 1e6:.1f} M member-steps/s with start-up, and plain NumPy {plain / 1e6:.1f} M on one core:"
        f" {rate / plain:.1f} times that (aim {AIM_TIMES_NUMPY})"
    )
    longer = (whole.seconds - start_up.seconds) / (tenth.seconds - start_up.seconds)
    print(
        f"ten times the history: {longer:.1f} times as long after start-up (aim 10),"
        f" in {whole.peak_megabytes / tenth.peak_megabytes:.2f} times the memory (aim 1)"
    )
    print(f"{whole.results['rotor.starts']} starts used {whole.results['rotor.damage']:.4g} of the life")


if __name__ == "__main__":
    main()
