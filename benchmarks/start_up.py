"""How long `twin --help` takes, beside an interpreter that does nothing."""

import statistics
import subprocess
import sys
import timeit
from pathlib import Path


def seconds(*command):
    return statistics.median(timeit.repeat(lambda: subprocess.check_output(command), number=1, repeat=15))


def main():
    own, bare = seconds(Path(sys.executable).with_name("twin"), "--help"), seconds(sys.executable, "-c", "")
    print(f"twin --help: {own:.2f} s (aim 0.3); Python alone {bare:.2f} s")


if __name__ == "__main__":
    main()
