import re
import shlex

import pytest
import typer.main

from rangectl.cli.help import EXAMPLES
from rangectl.cli.main import app

ROOT = typer.main.get_command(app)


def commands(group=ROOT, words=()):
    found = {" ".join(words): group}
    for name, command in getattr(group, "commands", {}).items():
        found |= commands(command, (*words, name))
    return found


def test_every_help_is_clean_and_ends_in_an_example(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    for name, command in commands().items():
        ROOT.main([*name.split(), "--help"], "rangectl", standalone_mode=False)
        text = capsys.readouterr().out
        assert not re.findall(r"<\w[^>]*>|\{[A-Z].*?\}|\blist\[", text), name
        flags = [flag for option in command.params for flag in option.opts if flag[0] == "-"]
        assert [flag for flag in flags if flag not in text] == []  # none is cut short
        assert re.search(f"For example:\n +rangectl {name}", text), f"add {name} to EXAMPLES"


@pytest.mark.parametrize("line", [line for lines in EXAMPLES.values() for line in lines])
def test_each_example_parses(line):
    words, command = shlex.split(line), ROOT
    while words and words[0] in getattr(command, "commands", {}):
        command = command.commands[words.pop(0)]
    assert command.make_context("rangectl", words).args == []


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("me", "measure\nmetrics"),
        ("plot a.run --sty", "--style"),
        ("plot a.run --style he", "heatmap"),
    ],
)
def test_the_shell_completes(cli, monkeypatch, typed, offered):
    monkeypatch.setenv("_RANGECTL_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"rangectl {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert cli().out.strip() == offered
