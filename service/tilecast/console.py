"""What the commands have in common."""

import functools
import inspect
import io
import logging
import math
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, Any, ParamSpec, TypeVar

import typer
from pydantic import ValidationError
from typer.core import TyperGroup

from tilecast import __version__
from tilecast.errors import TilecastError
from tilecast.model.base import explain

P = ParamSpec("P")
T = TypeVar("T")

_IMPLAUSIBLE_W = 1e3


class _Commands(TyperGroup):
    """Typer's help shows Python's types, as in `--version <bool>`, where a user has nothing to type."""

    def get_params(self, ctx: Any) -> list[Any]:
        for command in self.commands.values():
            _hide_types(command.get_params(ctx))
        return _hide_types(super().get_params(ctx))


def _hide_types(parameters: list[Any]) -> list[Any]:
    for each in parameters:
        if each.param_type_name == "argument" or each.is_flag:
            each.display_type_rich = lambda ctx: None
    return parameters


def new_app(description: str, first_step: str) -> typer.Typer:
    """A command with subcommands."""
    app = typer.Typer(
        cls=_Commands,
        help=description,
        epilog=first_step,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_common_flags)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"Tilecast {__version__}")
        raise typer.Exit


def _common_flags(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """The flags that come before a subcommand. Each acts through its callback."""


def printable(text: str) -> str:
    """Text from a file, with any code that would drive the terminal spelt out."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def warn(*remarks: str) -> None:
    """Print each on standard error."""
    for remark in remarks:
        typer.echo(f"warning: {printable(remark)}", err=True)


def warn_if_implausible(power_w: float) -> None:
    """A result in kilowatts is nearly always a slip of scale."""
    if power_w > _IMPLAUSIBLE_W:
        warn(
            f"No base station sends {watts(power_w)}. Check that radio.noise_power_w is on the scale of the "
            "CSI and the path gains, and that the tile rates suit the bandwidth."
        )


class _Warnings(logging.Handler):
    """Prints each of the readers' warnings once, however often a command reads the file."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (remark := record.getMessage()) not in self._said:
            self._said.add(remark)
            warn(remark)


def plain_errors(command: Callable[P, None]) -> Callable[P, None]:
    """End a command with one line and exit code 1, not a traceback, when the fault is not a bug."""

    @functools.wraps(command)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")  # A terminal that lacks µ or × still gets the rest.
        readers, handler = logging.getLogger("tilecast.files"), _Warnings()
        readers.addHandler(handler)
        try:
            command(*args, **kwargs)
        except (TilecastError, ValidationError, OSError) as error:
            cause = explain(error) if isinstance(error, ValidationError) else error
            typer.echo(printable(f"error: {cause}"), err=True)
            raise typer.Exit(1) from None
        finally:
            readers.removeHandler(handler)

    return guarded


def set_flags(command: Callable[..., T], flags: Sequence[inspect.Parameter]) -> Callable[..., T]:
    """Tell Typer that a command which takes `**flags` has these."""
    command.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    command.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return command


def with_flags(build: Callable[..., Any], into: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the flags of `build`, whose result becomes the command's argument `into`."""
    common = inspect.signature(build).parameters

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def flagged(**flags: Any) -> None:
            built = build(**{name: flags.pop(name) for name in common})
            command(**{into: built}, **flags)

        own = [flag for flag in inspect.signature(command).parameters.values() if flag.name != into]
        return set_flags(flagged, [*own, *common.values()])

    return decorate


def watts(power_w: float) -> str:
    """Three digits and an SI prefix."""
    for prefix, unit in (("k", 1e3), ("", 1.0), ("m", 1e-3), ("µ", 1e-6), ("n", 1e-9), ("p", 1e-12)):
        if 0.9995 * unit <= power_w < 999.5 * unit:
            return f"{power_w / unit:.3g} {prefix}W"
    return "none" if math.isnan(power_w) else f"{power_w:.3g} W"


def percent(fraction: float) -> str:
    """Two decimals. A certified gap can be so large that its digits say nothing."""
    return "none" if math.isnan(fraction) else "over 1000%" if fraction > 10 else f"{fraction:.2%}"


def counted(number: int, noun: str) -> str:
    """Such as "1 user" or "2 users"."""
    return f"{number} {noun}{'s' * (number != 1)}"
