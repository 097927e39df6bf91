"""How an option is declared, and how a public function takes a list of them."""

import difflib
import functools
import inspect
import math
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self, TypeVar

from ..errors import InputError, require_between, require_choice, require_whole

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    help: str
    choices: str = ""  # between bars
    least: int | None = None  # of a whole number
    most: float = math.inf  # likewise
    between: tuple[float, float] | None = None  # an open interval
    flag: str | None = ""  # if it is not the name with dashes; None if only Python has the option
    metavar: str = ""
    typed: Any = None  # what the terminal takes, if Python takes more
    parse: Callable[[Any], Any] | None = None  # from the text of a flag
    several: bool = False  # whether a table may be several files
    listed: type | None = None  # of the entries of a flag that has them between commas
    needs: tuple[str, ...] = ()  # the tables or columns without which it does nothing
    can_be_off: bool = False  # whether it has a --no- form, which is False in Python
    panel: str | None = None  # its heading in --help, if not that of its group


def option(help: str, default: Any = None, **about: Any) -> Any:
    return field(default=default, metadata={"option": Option(help, **about)})


def switch(help: str, **about: Any) -> Any:
    return option(help, False, **about)


def choice(help: str, **about: Any) -> Any:
    """A switch that is left to a plan or to the data, unless it is turned on or off."""
    return option(help, None, can_be_off=True, **about)


@dataclass(frozen=True)
class Declared:
    """An option with what its field says."""

    name: str
    type: Any
    default: Any
    about: Option
    panel: str | None

    @property
    def flag(self) -> str:
        return self.about.flag or "--" + self.name.replace("_", "-")

    @property
    def off_flag(self) -> str:
        return "--no-" + self.flag.removeprefix("--")

    def typed_as(self, value: Any) -> str:
        """As on the command line."""
        if isinstance(value, bool):
            return self.flag if value else self.off_flag
        return f"{self.flag} {value:.12g}" if isinstance(value, float) else f"{self.flag} {value}"

    @property
    def is_number(self) -> bool:
        return self.about.least is not None or self.about.between is not None

    def check(self, value: Any) -> None:
        about = self.about
        if about.can_be_off and value is False:
            return
        if about.choices:
            require_choice(self.flag, value, about.choices.split("|"))
        if about.least is not None:
            require_whole(self.flag, value, about.least, about.most)
        if about.between is not None:
            require_between(self.flag, value, *about.between)

    def from_text(self, text: Any) -> Any:
        """The value of a flag as Python takes it."""
        if isinstance(text, bool):
            return text
        if self.about.typed == list[Path]:
            if len(text) > 1 and not self.about.several:
                raise InputError(f"{self.flag} is given {len(text)} times, and takes one file. Put their rows in one.")
            return text if len(text) > 1 else text[0]
        if self.about.listed is None:
            return text if self.about.parse is None else self.about.parse(text)
        try:
            return [self.about.listed(entry) for entry in text.split(",")]
        except ValueError:
            raise InputError(f"{self.flag} is '{text}'. Give a list such as {self.about.metavar}.") from None


class Group:
    """A frozen dataclass whose fields are made by `option`."""

    panel: str | None = None

    def __post_init__(self) -> None:
        for name, one in self.declared().items():
            if getattr(self, name) is not None:
                one.check(getattr(self, name))

    @classmethod
    @functools.cache
    def declared(cls) -> dict[str, Declared]:
        found = {}
        for one in fields(cls):  # type: ignore[arg-type]
            about = one.metadata["option"]
            found[one.name] = Declared(one.name, one.type, one.default, about, about.panel or cls.panel)
        return found

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> Self:
        """From those of the `given` keywords that belong to the group."""
        values = {name: given[name] for name in cls.declared() if name in given}
        for name, one in cls.declared().items():
            if values.get(name) is False and one.about.can_be_off and one.type != bool | None:
                del values[name]  # without a value, as by default
        return cls(**values)

    def changed(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        found = {}
        for name, one in self.declared().items():
            value = getattr(self, name)
            is_default = value is one.default or (isinstance(value, str | int | float) and value == one.default)
            if not is_default:
                found[name] = value
        return found


def options_of(*groups: type[Group], without: str = "") -> dict[str, Declared]:
    """`without` has names between spaces."""
    declared: dict[str, Declared] = {}
    for group in groups:
        declared |= group.declared()
    left_out = without.split()
    return {name: one for name, one in declared.items() if name not in left_out}


def takes(options: Mapping[str, Declared]) -> Callable[[Function], Function]:
    """Puts these options in the place of a function's `**given`, in its signature and help, and refuses any other."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        written = [one for one in signature.parameters.values() if one.kind is not one.VAR_KEYWORD]
        names = [*(one.name for one in written), *options]

        @functools.wraps(function)
        def checked(*arguments: Any, **given: Any) -> Any:
            for name in given.keys() - names:
                nearest = difflib.get_close_matches(name, names, 1)
                remedy = f"Did you mean '{nearest[0]}'?" if nearest else "Its help lists those that it has."
                owner = function.__qualname__.removesuffix(".__init__")
                raise InputError(f"{owner} has no option '{name}'. {remedy}")
            return function(*arguments, **given)

        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=one.default, annotation=one.type)
            for name, one in options.items()
            if name not in signature.parameters
        ]
        listing = textwrap.indent("\n".join(f"{name}: {one.about.help}" for name, one in options.items()), "    ")
        checked.__signature__ = signature.replace(parameters=written + keywords)  # type: ignore[attr-defined]
        checked.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\nOptions:\n{listing}"
        return checked  # type: ignore[return-value]

    return decorate
