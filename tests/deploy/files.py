"""The files of deploy/, and commands that check them."""

import subprocess
from pathlib import Path

from ruamel.yaml import YAML

CHECKOUT = Path(__file__).parents[2]
DEPLOY = CHECKOUT / "deploy"


def read_yaml(text):
    return YAML(typ="safe").load(text)


def run(*command, **options):
    arguments = list(map(str, command))
    return subprocess.run(arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)


def replaced(text, changes):
    for old, new in changes.items():
        assert old in text, old
        text = text.replace(old, str(new))
    return text
