"""`python -m training` makes the shipped surrogates again, and prints their figures."""

import argparse
import json
import tempfile
from pathlib import Path

from training.judging import convergence
from training.recipe import COARSE, FULL, Recipe
from twin.surrogates.card import SHIPPED

_MESHES = [(0.7, 0), (1.0, 0), (2.0, 0), (4.0, 0), (0.7, 2), (1.0, 1), (1.0, 2), (1.0, 3), (1.4, 2)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, help="keep the tables of runs here, and go on from those that are there")
    parser.add_argument(
        "--coarse", type=Path, metavar="FOLDER", help="make rough models in a minute, and put them here"
    )
    parser.add_argument("--convergence", action="store_true", help="only solve the leading notch on several meshes")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        recipe = Recipe(
            COARSE if arguments.coarse else FULL, arguments.work or Path(scratch), arguments.coarse or SHIPPED
        )
        for folder in (recipe.work, recipe.out):
            folder.mkdir(parents=True, exist_ok=True)
        print(json.dumps(convergence(_MESHES) if arguments.convergence else recipe.make(), indent=1))


if __name__ == "__main__":
    main()
