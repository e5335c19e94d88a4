"""What all commands have in common: the layout of their help, and the reading of their words.

A command's docstring is its help. The first paragraph is its line in the list of commands, and the
lines after ``Examples:`` are printed as they are. Typer's own layouts will not do: the plain one
cuts descriptions and shows Python's types, and the other waits for Rich to be imported.
"""

import inspect
from collections.abc import Iterator
from typing import Any

from typer.core import TyperCommand, TyperGroup

from asr.cli.order import arguments_and_options, check_order

_EXAMPLES = "\nExamples:\n"


class Command(TyperCommand):
    """A verb."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing and not set(args) & set(ctx.help_option_names):
            check_order(self, ctx.command_path, args)
            wanted = _params(self, ctx, "argument")
            given = len(arguments_and_options(self, args)[0])
            if 0 < given < len(wanted) and wanted[0].nargs == -1:  # the parser would blame that one
                ctx.fail(f"Missing argument '{_label(wanted[given])}'.")
        return super().parse_args(ctx, args)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        options = [_label(x) for x in _params(self, ctx, "option") if x.required]
        return ["[OPTIONS]", *map(_label, _params(self, ctx, "argument")), *options]

    def get_short_help_str(self, limit: int = 0) -> str:
        return _summary(self)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_description(self, ctx, formatter)
        _write_params(self, ctx, formatter)
        _write_examples(examples_of(self), formatter)


class Group(TyperGroup):
    """``asr`` itself, or a word such as ``lm`` that has verbs under it."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """``asr help VERB`` means ``asr VERB -h``, and ``--quiet`` may come after the verb."""
        if args[:1] == ["help"] and not ctx.resilient_parsing:
            args = [*args[1:], "--help"]
        if ctx.parent is None:
            # A user who has typed `make dictate` may well try `asr dictate`.
            if args[:1] == ["dictate"] and not ctx.resilient_parsing:
                ctx.fail("Dictate with 'asr live' in the terminal, or 'asr serve' in a browser.")
            end = args.index("--") if "--" in args else len(args)
            args = sorted(args[:end], key=lambda word: word not in ("-q", "--quiet")) + args[end:]
        return super().parse_args(ctx, args)

    def get_short_help_str(self, limit: int = 0) -> str:
        return _summary(self)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_description(self, ctx, formatter)
        verbs = dict(verbs_of(self))
        width, sections = max(map(len, verbs)), dict[str, list[tuple[str, str]]]()
        for name, verb in verbs.items():
            heading = getattr(self.commands[name.split()[0]], "rich_help_panel", None)
            rows = sections.setdefault(heading if isinstance(heading, str) else "Commands", [])
            rows.append((name.ljust(width), _summary(verb)))
        for heading, rows in sections.items():
            _write_section(heading, rows, formatter)
        _write_params(self, ctx, formatter)
        firsts = [line for verb in verbs.values() for line in examples_of(verb)[:1]]
        _write_examples(examples_of(self) or firsts, formatter)


def verbs_of(group: Any) -> Iterator[tuple[str, Any]]:
    """Each verb below a group, with the words that name it there."""
    for name, command in group.commands.items():
        if isinstance(command, TyperGroup):
            yield from ((f"{name} {inner}", verb) for inner, verb in verbs_of(command))
        else:
            yield name, command


def examples_of(command: Any) -> list[str]:
    """The command lines at the end of its docstring."""
    return [line.strip() for line in _docstring(command).partition(_EXAMPLES)[2].splitlines()]


def _docstring(command: Any) -> str:
    return inspect.cleandoc(command.help or "")


def _summary(command: Any) -> str:
    return " ".join(_docstring(command).partition("\n\n")[0].split())


def _params(command: Any, ctx: Any, kind: str) -> list[Any]:
    return [each for each in command.get_params(ctx) if each.param_type_name == kind]


def _label(param: Any) -> str:
    if param.param_type_name == "argument":
        name = param.metavar.strip("[].") + "..." * (param.nargs == -1)
        return name if param.required else f"[{name}]"
    flags = ", ".join([*sorted(param.opts, key=len), *param.secondary_opts])
    return flags if param.is_flag else f"{flags} {param.metavar}"


def _explanation(param: Any) -> str:
    if "--help" in param.opts:
        return "Show this help."
    has_default = not param.required and str(param.default) not in ("None", "False", "")
    return f"{param.help} Default: {param.default}." if has_default else param.help or ""


def _write_description(command: Any, ctx: Any, formatter: Any) -> None:
    command.format_usage(ctx, formatter)
    formatter.write_paragraph()
    with formatter.indentation():
        formatter.write_text(_docstring(command).partition(_EXAMPLES)[0])


def _write_params(command: Any, ctx: Any, formatter: Any) -> None:
    for heading, kind in (("Arguments", "argument"), ("Options", "option")):
        rows = [(_label(each), _explanation(each)) for each in _params(command, ctx, kind)]
        _write_section(heading, rows, formatter)


def _write_section(heading: str, rows: list[tuple[str, str]], formatter: Any) -> None:
    if rows:
        with formatter.section(heading):
            formatter.write_dl(rows)


def _write_examples(lines: list[str], formatter: Any) -> None:
    """They are never wrapped, so that they can be copied."""
    if lines:
        with formatter.section("Examples"):
            formatter.write("".join(f"  {line}\n" for line in lines))
