"""Every command that the manual shows or mentions is one that exists."""

import re
import shlex

import pytest
from typer.main import get_command

from tests.docs.manual import PAGES, ROOT, blocks, code_spans, name_of
from twin_adapters.cli.app import app

TWIN = get_command(app)


def descend(words):
    command = TWIN
    while words and words[0] in getattr(command, "commands", ()):
        command, words = command.commands[words[0]], words[1:]
    return command, words


def flags_of(command):
    """With those of the commands below it."""
    own = {flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)}
    return own.union({"--help"}, *map(flags_of, getattr(command, "commands", {}).values()))


def parse(words):
    """As a run would, short of calling the command."""
    command, rest = descend(words)
    assert not hasattr(command, "commands"), f"no command in {words}"
    command.make_context("twin", rest)


def check_mention(words):
    """Running text leaves arguments out, and writes placeholders in capitals."""
    command, rest = descend(words)
    assert not (hasattr(command, "commands") and rest and rest[0][0].islower()), f"no command in {words}"
    assert {word for word in rest if word.startswith("--")} <= flags_of(command), words


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_its_commands_exist(page):
    lines = [words for block in blocks(page) for words in block.commands()]
    for words in lines:
        # In Compose, the service is called so too.
        if starts := [at + 1 for at, word in enumerate(words) if word == "twin"]:
            parse(words[starts[-1] :])
    spans = [span.replace("[", "").replace("]", "") for span in code_spans(page)]
    for span in (span for span in spans if span.startswith("twin ")):
        check_mention(shlex.split(span)[1:])
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    for words in (words for words in (*lines, *map(str.split, spans)) if words[:1] == ["make"]):
        assert {word for word in words[1:] if "=" not in word} <= set(targets)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_its_lone_flags_exist(page):
    of_other_programs = {"--force-reinstall"}
    flags = {span.split()[0] for span in code_spans(page) if re.match(r"--\w", span)}
    assert flags - of_other_programs <= flags_of(TWIN)


@pytest.mark.parametrize("line", ["replay plant.toml", "run plant.toml --store state", "fit", "restore"])
def test_a_wrong_line_is_noticed(line):
    with pytest.raises(Exception, match=r"(?i)missing|no such option|no command"):
        parse(line.split())


@pytest.mark.parametrize("mention", ["restore", "fit curve", "check --out"])
def test_a_wrong_mention_is_noticed(mention):
    with pytest.raises(AssertionError):
        check_mention(mention.split())


def lacking_help(command):
    yield from (f"{command.name} {own.name}" for own in command.params if not own.help)
    for below in getattr(command, "commands", {}).values():
        yield from lacking_help(below)


def test_every_flag_and_argument_has_a_help_text():
    assert not list(lacking_help(TWIN))
