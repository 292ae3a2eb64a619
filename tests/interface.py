"""Describes the public interface, and finds where a later one breaks programs written for it.

Run as a script with a release's packages on the path, it prints that release's fixture.
"""

import dataclasses
import inspect
import json
import pkgutil
from typing import Literal, get_args, get_origin

import typer

import rescuesim
from rescuesim.cli import COMMANDS

ALSO_PUBLIC = (  # the docs name the first; a subclass of it needs the others
    "optim.problem.Problem",
    "optim.problem.Objective",
    "optim.problem.Settings",
    "optim.problem.Solution",
    "optim.problem.Clock",
    "optim.limits.Limits",
    "optim.methods.solve",
)
REQUIRED = "(required)"


def interface():
    """Every public function's parameters, every class's members and every command's options."""
    public = {name: getattr(rescuesim, name) for name in rescuesim.__all__}
    public |= {name: pkgutil.resolve_name(name) for name in ALSO_PUBLIC}
    found = {}
    for name, thing in public.items():
        found[name] = _parameters(thing)
        if inspect.isclass(thing):
            found |= {f"{name}.{m}": _parameters(_member(thing, m)) for m in _members(thing)}
    return found | {f"rescuesim {c.__name__}": dict(_options(c)) for c in COMMANDS}


def _members(kind):
    names = {*dir(kind), *(n for base in kind.__mro__ for n in inspect.get_annotations(base))}
    inherited = {*dir(Exception), *dir(tuple)}
    special = {"__len__", "__iter__", "__contains__", "__getitem__", "_repr_html_", "_asdict"}
    return sorted(n for n in names if n in special or not (n.startswith("_") or n in inherited))


def _member(kind, name):
    member = getattr(kind, name, None)
    return member if inspect.isfunction(member) or inspect.ismethod(member) else None


def _parameters(thing):
    """Each parameter's position and default. None for a plain value or a property."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    return {
        p.name: {"position": None if p.kind is p.KEYWORD_ONLY else at, "default": _default(p)}
        for at, p in enumerate(parameters)
    }


def _default(parameter):
    value = parameter.default
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        return "(any number)"
    if value is parameter.empty:
        return REQUIRED
    if callable(value) or dataclasses.is_dataclass(value):
        return "(an object)"
    return repr(value)


def _options(command):
    app = typer.Typer(add_completion=False)
    app.command()(command)
    parameters = inspect.signature(command).parameters
    for at, option in enumerate(typer.main.get_command(app).params):
        parameter = parameters[option.name]
        kind, _ = get_args(parameter.annotation)
        choices = (k for k in (kind, *get_args(kind)) if get_origin(k) is Literal)
        entry = {
            "position": None if option.opts[0].startswith("-") else at,
            "default": _default(parameter),
            "takes": "nothing" if getattr(option, "is_flag", False) else option.nargs,
            "repeats": option.multiple,
            "choices": list(get_args(next(choices, None))),
        }
        yield from ((flag, entry) for flag in [*option.opts, *option.secondary_opts])


def breaks(old, new):
    """What a program may do with the old interface, but not with the new."""
    for name, parameters in old.items():
        if name not in new:
            yield f"{name} is gone"
        elif parameters is not None and new[name] is None:
            yield f"{name} can no longer be called"
        elif parameters is not None:
            yield from (f"{name}: {fault}" for fault in _changed(parameters, new[name]))


def _changed(old, new):
    for name, was in old.items():
        if (now := new.get(name)) is None:
            yield f"{name} is gone"
            continue
        if was["position"] not in (None, now["position"]):
            yield f"{name} has moved"
        if was["default"] not in (REQUIRED, now["default"]):
            yield f"{name} defaults to {now['default']}"
        if was.get("takes") != now.get("takes") or was.get("repeats", 0) > now.get("repeats", 0):
            yield f"{name} takes another number of values"
        if now.get("choices") and not {*now["choices"]} >= {*(was["choices"] or [None])}:
            yield f"{name} has fewer choices"
    yield from (f"{n} is required" for n in new if n not in old and new[n]["default"] == REQUIRED)


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in interface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
