"""A program written against a release keeps working: the interface may grow, and never shrink.

`released-surface.json` was read from the releases 90404e1 and a8ce66a. Add to it at a release, and
take nothing out.
"""

import dataclasses
import inspect
import json
import re
import subprocess
from pathlib import Path
from typing import get_args

import httpx
import pytest
from pydantic import BaseModel
from typer.main import get_command
from websockets.sync.client import connect

import asr
from asr import baselines, papers
from asr.cli import app
from asr.experiment.recipe import RecipeSettings
from asr.pipeline.settings import PRESETS

ROOT = Path(__file__).parents[1]
RELEASED = json.loads((ROOT / "tests/released-surface.json").read_text(encoding="utf-8"))


def assert_kept(released, present, where):
    gone = [name for name in released if name not in present]
    assert not gone, f"{where}: {', '.join(gone)} was released, and is now gone or changed"


def assert_in_order(released, present, where):
    assert present[: len(released)] == released, (
        f"{where}: the positional arguments were {released}, and are now {present}"
    )


def assert_no_more_required(released, present, where):
    new = [name for name in present if name not in released]
    assert not new, f"{where}: {', '.join(new)} is now required, and was not in the release"


def python_names():
    """The public functions, methods and attributes. A dataclass counts as a function too."""
    found = {name: getattr(asr, name) for name in asr.__all__}
    for name, kind in list(found.items()):
        if inspect.isclass(kind):
            # A score has some of its figures only once it is made.
            owner = asr.score({"a": "bir"}, {"a": "bir"}) if name == "Score" else kind
            fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
            for member in {*dir(owner), *(field.name for field in fields)} - {*dir(Exception)}:
                if not member.startswith("_"):
                    found[f"{name}.{member}"] = getattr(kind, member, None)
    return found


def commands(command, path="asr"):
    """Each command's positional arguments, its flags, and which of them must be given."""
    arguments, flags, required = [], [], []
    for each in command.params:
        if each.param_type_name == "argument":
            name = (each.metavar or each.name.upper()).strip("[].")
            arguments.append(name + "..." * (each.nargs == -1))
        else:
            name, value = each.opts[0], "" if each.is_flag or each.count else " VALUE"
            flags += [flag + value for flag in (*each.opts, *each.secondary_opts)]
        required += [name] * each.required
    found = {path: {"arguments": arguments, "flags": flags, "required": required}}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


def keys(group, prefix=""):
    """Each dotted key of a group of settings, and whether it must be given."""
    for name, field in group.model_fields.items():
        yield prefix + name, field.is_required()
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from keys(kind, f"{prefix}{name}.")


def settings():
    """The keys of a recipe, which include those of training, and of each system and study."""
    groups = {"recipe": RecipeSettings}
    groups |= {
        f"system {name}": baselines.system_named(name).Settings for name in baselines.SYSTEMS
    }
    groups |= {f"study {name}": papers.study_named(name).Settings for name in papers.STUDIES}
    return {name: dict(keys(group)) for name, group in groups.items()}


def test_python_names_and_arguments():
    def positional(arguments):
        return [each.name for each in arguments if each.kind <= each.VAR_POSITIONAL]

    def required(arguments):
        stars = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
        return [
            each.name for each in arguments if each.default is each.empty and each.kind not in stars
        ]

    present = python_names()
    assert_kept(RELEASED["python"], present, "asr")
    for name, released in RELEASED["python"].items():
        if released == "class":  # whose constructor is not for users
            assert inspect.isclass(present[name]), f"{name} is no longer a class"
        elif released == "attribute":
            assert not inspect.isfunction(present[name]), f"{name} has become a method"
        else:
            assert callable(present[name]), f"{name} can no longer be called"
            old = inspect.signature(eval(f"lambda {released[1:-1]}: None")).parameters
            new = inspect.signature(present[name]).parameters
            assert_kept(old, new, name)
            assert_in_order(positional(old.values()), positional(new.values()), name)
            assert_no_more_required(required(old.values()), required(new.values()), name)
            for key, was in old.items():
                now = new[key]
                assert now.kind in (was.kind, now.POSITIONAL_OR_KEYWORD), (
                    f"{name}: {key} has become {now.kind.description}"
                )
                assert was.default in (was.empty, now.default), f"{name}: {was} has become {now}"


def test_commands_and_flags():
    present = commands(get_command(app))
    assert_kept(RELEASED["commands"], present, "The commands")
    for name, released in RELEASED["commands"].items():
        assert_kept(released["flags"], present[name]["flags"], name)
        arguments = present[name]["arguments"]
        were_single_and_required = set(released["arguments"]) <= set(released["required"])
        if were_single_and_required and len(arguments) == len(released["arguments"]):
            # Only then can one come to repeat, and old command lines still mean the same.
            arguments = [each.removesuffix("...") for each in arguments]
        assert_in_order(released["arguments"], arguments, name)
        assert_no_more_required(released["required"], present[name]["required"], name)


def test_settings_and_presets():
    assert_kept(RELEASED["presets"], PRESETS, "The presets")
    present = settings()
    assert_kept(RELEASED["settings"], present, "The settings")
    for name, released in RELEASED["settings"].items():
        assert_kept(released["keys"], present[name], name)
        groups = {"", *released["keys"]}  # a group that is new may require what it likes
        required = [
            key for key, must in present[name].items() if must and key.rpartition(".")[0] in groups
        ]
        assert_no_more_required(released["required"], required, name)


@pytest.mark.parametrize("line", RELEASED["choices"])
def test_recipes_stages_and_formats(cli, line):
    """A wrong name, here ``?``, is answered with the right ones."""
    offered = re.findall(r"[\w-]+", cli(*line.split()[1:]).err.partition("'?'")[2])
    assert_kept(RELEASED["choices"][line], offered, line)


def test_make_targets():
    def commands_of(target):
        dry_run = ["make", "--dry-run", "--always-make", "--silent", "--no-print-directory", target]
        return subprocess.run(dry_run, cwd=ROOT, capture_output=True).stdout

    assert_kept(RELEASED["make"], list(filter(commands_of, RELEASED["make"])), "make")


def test_routes(serve):
    address = serve()
    with httpx.Client(base_url=f"http://{address}", trust_env=False) as client:
        answers = {
            route: client.request(*route.split()).status_code for route in RELEASED["routes"]
        }
        served = [route for route, status in answers.items() if status not in (404, 405)]
        assert_kept(RELEASED["routes"], served, "The routes")
        refusal = client.post(
            "/v1/audio/transcriptions", files={"file": b""}, data={"response_format": "?"}
        )
    offered = re.findall(r"\w+", refusal.json()["error"]["message"])
    assert_kept(RELEASED["response formats"], offered, "response_format")


@pytest.mark.parametrize("path", RELEASED["websockets"])
def test_websockets(serve, path):
    """Recognition answers on any path, so only the reply tells which route was reached."""
    released = RELEASED["websockets"][path]
    with connect(f"ws://{serve()}{path}", proxy=None) as socket:
        socket.send(json.dumps(released["send"]))
        assert_kept(released["reply has"], socket.recv(30), f"The WebSocket {path}")
