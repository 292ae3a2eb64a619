"""Lets a function take each of its command's options by the option's own name."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, Protocol, TypeVar, overload

from reports.result import Result
from rescuesim.studies.common.file_keys import pairs, with_file_keys

P = ParamSpec("P")
T = TypeVar("T")
PLURALS = {"plan": "plans", "stress": "stresses", "option": "options"}
_FILES = ("log", "sites", "hospitals", "roads", "land", "plan")  # of calibrate


class Study(Protocol[P]):
    """For type checkers: a study's own parameters, or else one of the options' names."""

    @overload
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> Result: ...
    @overload
    def __call__(self, *args: Any, plan: Any, **kwargs: Any) -> Result: ...
    @overload
    def __call__(self, *args: Any, stress: Any, **kwargs: Any) -> Result: ...
    @overload
    def __call__(self, *args: Any, option: Any, **kwargs: Any) -> Result: ...
    @overload
    def __call__(self, *args: Any, keep: Any, **kwargs: Any) -> Result: ...
    @overload
    def __call__(self, *args: Any, read: Any, **kwargs: Any) -> Result: ...
    @overload
    def __call__(self, *args: Any, out: Any, **kwargs: Any) -> Result: ...


def with_option_names(function: Callable[..., T]) -> Callable[..., T]:
    """The function, which also takes `plan` for its `plans`, and the like."""
    signature = inspect.signature(function)
    own = signature.parameters
    synonyms = {one: many for one, many in PLURALS.items() if many in own and one not in own}

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> T:
        for option, name in synonyms.items():
            if option in kwargs:
                if name in kwargs or name in list(own)[: len(args)]:
                    raise TypeError(f"{function.__name__}() got both '{option}' and '{name}'")
                kwargs[name] = kwargs.pop(option)
        return function(*args, **kwargs)

    return with_keywords(call, *synonyms)


def with_read_and_keep(function: Callable[..., T]) -> Callable[..., T]:
    """The function, which if it fits a log also takes `read` and `keep` as its command does."""
    signature = inspect.signature(function)
    if "log" not in signature.parameters:
        return function

    @wraps(function)
    def call(*args: Any, read: Any = None, keep: Any = None, **kwargs: Any) -> T:
        given = signature.bind(*args, **kwargs).arguments
        kept = [(f"log.keep.{header}", value) for header, value in pairs("--keep", keep)]
        files = {role: given.get(role) for role in _FILES}
        return function(**given | with_file_keys(files, kept + pairs("--read", read)))

    return with_keywords(call, "keep", "read")


def with_keywords(function: Callable[..., T], *names: str) -> Callable[..., T]:
    """Show more keywords in a wrapper's signature, for `help` and for editors."""
    signature = inspect.signature(function)
    more = [inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY, default=None) for n in names]
    parameters = [*signature.parameters.values(), *more]
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return function
