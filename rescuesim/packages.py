"""Loads our packages, and says so when a module of the user's has taken the name of one.

Python has one module for each name. Theirs may be their running script, or be imported later and
expected under that name, so ours cannot quietly take its place.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

PACKAGES = ("scenarios", "sim", "optim", "reports", "rescuesim")
ROOT = Path(__file__).parents[1]


class NameClashError(ImportError):
    """Another module is found under the name of one of our packages."""


def load(module: str) -> ModuleType:
    """Import one of our modules. A clash matters only if the module needs that package."""
    refuse_clashes("scenarios")
    if not module.startswith("scenarios.") and not module.endswith(".cases"):
        refuse_clashes("sim", "reports")
    from scenarios.imports import import_quickly

    with naming_clashes():
        return import_quickly(module)


@contextmanager
def naming_clashes() -> Iterator[None]:
    """If an import in the block fails because of a clash, the error names the clashing file."""
    try:
        yield
    except ImportError as error:
        if (package := (error.name or "").partition(".")[0]) in PACKAGES:
            refuse_clashes(package)
        raise


def refuse_clashes(*names: str) -> None:
    """Raise if `import NAME` would find something other than our package."""
    for name in names:
        if other := clashing_file(name):
            raise NameClashError(
                f"{other} hides the package '{name}', which is part of rescuesim; "
                f"rename yours, to my_{other.name} for example"
            ) from None


def clashing_file(name: str) -> Path | None:
    """The module or the folder that is found under this name, unless it is ours."""
    try:
        spec = find_spec(name)
    except ValueError:  # a module that was made in memory
        return None
    if spec is None or not spec.has_location or not spec.origin:
        return None
    found = Path(spec.origin).parent if spec.submodule_search_locations else Path(spec.origin)
    return None if found.resolve() == (ROOT / name).resolve() else found
