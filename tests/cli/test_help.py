"""Help, examples and shell completion, for every command that there is."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from itertools import dropwhile, takewhile
from pathlib import Path

import pytest
from typer.main import get_command

from asr.adaptation.supervised import METHODS
from asr.cli import app, arguments
from asr.cli.command import Command, examples_of, verbs_of
from asr.experiment.recipe import packaged_recipes
from asr.experiment.runner import STAGES
from asr.pipeline.settings import PRESETS
from tests.support import write

ROOT = Path(__file__).parents[2]
ASR = get_command(app)
VERBS = dict(verbs_of(ASR))


def parse(example):
    """The name of the verb, once the example's ``asr`` command has been parsed and not run."""
    words = dropwhile(lambda word: word != "asr", shlex.split(example))
    words = " ".join(takewhile(lambda word: word != ">", words))
    (name,) = (name for name in VERBS if f"{words} ".startswith(f"asr {name} "))
    VERBS[name].make_context(f"asr {name}", words.removeprefix(f"asr {name}").split())
    return name


@pytest.mark.parametrize("name", VERBS)
def test_a_command_explains_all_that_it_takes_and_has_examples(cli, name, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    verb, done = VERBS[name], cli(*name.split(), "-h")
    assert isinstance(verb, Command) and done.status == 0
    assert not re.search(r"<\w|[{}]|\.{4}|\[required|x>=|None", done.out)
    for each in verb.params:
        assert re.fullmatch(r"[A-Z].* .*\.", each.help or ""), each.name
        assert "".join(each.help.split()) in "".join(done.out.split())
        assert getattr(each, "is_flag", False) or each.metavar.isupper(), each.name
    assert examples_of(verb)
    for example in examples_of(verb):
        assert parse(example) == name and f"\n  {example}\n" in done.out
    assert f"`asr {name}" in (ROOT / "docs/commands.md").read_text(encoding="utf-8")


def test_the_commands_are_listed_in_groups_with_whole_descriptions(cli):
    shown = cli("-h").out
    assert shown == cli("--help").out and "\nCommands:" not in shown
    assert re.search(r"\nRun experiments:\n  run .*\n  compare ", shown)
    for name, verb in VERBS.items():
        assert f" {name} {verb.help.splitlines()[0]} " in " ".join(shown.split())
    assert all(map(parse, examples_of(ASR)))
    for group in ("lm", "import", "export"):
        assert f"Examples:\n  asr {group} " in cli(group, "-h").out


def test_usage_names_the_arguments_and_the_options_that_are_required(cli):
    for usage in ("transcribe [OPTIONS] MODEL INPUT...", "live [OPTIONS] [MODEL]"):
        assert cli(usage.split()[0], "-h").out.startswith(f"Usage: asr {usage}\n")
    assert "Usage: asr lm prune [OPTIONS] ARPA OUT --size N\n" in cli("lm", "prune").err


def test_help_is_a_word_too_and_quiet_may_follow_the_command(cli, tmp_path):
    assert cli("help") == cli("-h") and cli("help", "lm", "mix") == cli("lm", "mix", "-h")
    building = "lm", "build", write(tmp_path / "text", "bir iki"), tmp_path / "lm"
    assert "Wrote" in cli(*building).err and cli(*building, "-q") == (0, "", "")


def test_dictate_leads_to_the_commands_that_do_it(cli):
    done = cli("dictate")
    assert done.status == 2 and "'asr live'" in done.err and "'asr serve'" in done.err


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "asr", "-h"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "asr.cli.command" in imported
    assert not re.findall(r"\| +(numpy|pydantic|rich.console|yaml)$", imported, re.M)


def test_the_listed_choices_are_the_real_ones():
    assert (tuple(PRESETS), STAGES, METHODS) == (
        arguments.PRESETS,
        arguments.STAGES,
        arguments.METHODS,
    )


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("asr tra", "transcribe train"),
        ("asr --version lm p", "prune perplexity"),
        ("asr live --list-devices --gr", "--grammar"),
        ("asr transcribe --format s", "slf srt"),
        ("asr train --preset th", "thesis thesis-faithful"),
        ("asr run t", "thesis tr-weather train/ turev turkish"),
        ("asr transcribe ", "my.model tr tr-weather train/"),
        ("asr transcribe m", ""),  # so the shell completes the file name
        ("asr train data t", ""),  # a model to write
    ],
)
def test_what_the_shell_is_offered(cli, monkeypatch, tmp_path, line, offered):
    monkeypatch.chdir(write(tmp_path / "my.model", "").parent)
    (tmp_path / "train").mkdir()
    monkeypatch.setenv("_ASR_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", line)
    monkeypatch.setenv("COMP_CWORD", str(line.count(" ")))
    assert cli().out.split() == offered.split()


@pytest.mark.skipif(not shutil.which("bash"), reason="bash is not installed")
def test_completion_installs_and_works_in_bash(tmp_path):
    program = write(tmp_path / "asr", f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m asr "$@"')
    program.chmod(0o755)
    script = """
        asr --install-completion > /dev/null && source ~/.bashrc && complete -p asr
        COMP_WORDS=(asr run we) COMP_CWORD=2
        _asr_completion asr && echo "${COMPREPLY[@]}"
    """
    own = {"HOME": str(tmp_path), "PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        ["bash", "-c", script], cwd=ROOT, env=os.environ | own, capture_output=True, text=True
    )
    assert done.stdout == "complete -o default -F _asr_completion asr\nweather\n", done.stderr


def test_make_help_lists_every_target_and_recipe_with_no_environment(tmp_path):
    command = ["make", "help", f"VENV={tmp_path / 'venv'}", "PYTHON=false"]
    shown = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    targets = re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), re.M)
    assert set(re.findall(r"^  (\S+) +\w", shown, re.M)) == {*targets, *packaged_recipes()}
    assert not (tmp_path / "venv").exists()
