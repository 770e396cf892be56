"""A Click command from a function whose parameters are annotated with `Option` or `Argument`.

Typer does the same, but loading it and its validators adds a quarter to a small plan's command.
"""

import inspect
import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin

import click

from linepack._cli.exits import INTERRUPTED


@dataclass(frozen=True, kw_only=True)
class Argument:
    metavar: str
    help: str


@dataclass(frozen=True)
class Option:
    """The `flags` default to the parameter's name. A switch then gets a "--no-" form too."""

    flags: str = ""
    _: KW_ONLY
    help: str
    metavar: str | None = None


class Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        """In the order in which they were added, so that the main ones lead."""
        return list(self.commands)


class Command(click.Command):
    """A list may be given many times, a tuple takes that many words, and a bool is a switch."""

    def __init__(self, function: Callable[..., None]) -> None:
        self._function, self._arguments = function, list[Argument]()
        parameters = inspect.signature(function).parameters.values()
        super().__init__(
            function.__name__,
            callback=self._run,
            params=[self._parameter(each) for each in parameters],
            help=function.__doc__,
        )

    def _run(self, **values: Any) -> None:
        repeated = {each.name for each in self.params if each.multiple or each.nargs == -1}
        lists = {name: list(value) or None for name, value in values.items() if name in repeated}
        try:
            self._function(**values | lists)
        except KeyboardInterrupt:
            raise SystemExit(INTERRUPTED) from None

    def _parameter(self, parameter: inspect.Parameter) -> click.Parameter:
        name, (kind, declared) = parameter.name, get_args(parameter.annotation)
        kind = get_args(kind)[0] if isinstance(kind, UnionType) else kind  # Without its `| None`.
        is_list = get_origin(kind) is list
        settings = {
            "type": _click_type(get_args(kind)[0] if is_list else kind),
            "metavar": declared.metavar,
            "required": parameter.default is parameter.empty,
        }
        if isinstance(declared, Argument):
            self._arguments.append(declared)
            return click.Argument([name], nargs=-1 if is_list else 1, **settings)
        flag = name.replace("_", "-")
        flags = declared.flags or (f"--{flag}/--no-{flag}" if kind is bool else f"--{flag}")
        if parameter.default not in (None, parameter.empty):
            settings |= {"default": parameter.default, "show_default": True}
        if kind is bool:
            # Told the type of a flag, Click 8.2.0 gives no value for it.
            settings |= {"is_flag": True, "type": None}
        return click.Option(
            [name, *flags.split()], multiple=is_list, help=declared.help, **settings
        )

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Arguments"):
            formatter.write_dl([(each.metavar, each.help) for each in self._arguments])
        super().format_options(ctx, formatter)


def _click_type(kind: Any) -> Any:
    if get_origin(kind) is tuple:
        return tuple(map(_click_type, get_args(kind)))
    return {Path: click.Path(path_type=Path), int: _whole_number}.get(kind, kind)


def _whole_number(text: str | int) -> int:
    """A script that computes it may well write "24.0"."""
    try:
        return int(re.sub(r"\.0+$", "", str(text)))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a whole number.") from None
