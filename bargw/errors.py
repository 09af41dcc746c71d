"""The one error that bargw raises on purpose, guards that raise it, and how a command ends."""

import importlib
import sys
from collections.abc import Callable
from numbers import Integral
from types import ModuleType


class BargwError(ValueError):
    """Input that bargw cannot use. The message names the cause."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise BargwError(
            f"this needs the package {module.split('.')[0]}: "
            f"run pip install '.[{extra}]' in bargw's folder"
        ) from error


def check_whole_number(name: str, value: object, minimum: int) -> None:
    """Refuse anything but an integer of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise BargwError(f"{name} must be a whole number of at least {minimum}, not {value!r}")


def exit_status(command: Callable[[], None], interrupted: str = "interrupted") -> int:
    """Run a command. Return 0, or say why it stopped and return 2 (bad input) or 130 (Ctrl-C)."""
    try:
        command()
    except BargwError as error:
        print(f"bargw: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"bargw: {interrupted}", file=sys.stderr)
        return 130
    return 0
