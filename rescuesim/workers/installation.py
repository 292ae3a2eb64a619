"""Finds out whether another machine can run our tasks, and if not, why."""

from collections.abc import Callable

from rescuesim.workers.tasks import code_digest
from scenarios.errors import InputError

Report = tuple[str, str]  # "code" and its hash, "missing" and a module, or "error" and its text
_REMEDY = "install the same versions on the scheduler and every worker, and restart them"


def inspector(module: str) -> Callable[[], Report]:
    """A function that imports a module wherever it runs.

    A local function is sent whole, so it runs where there is no rescuesim.
    """

    def inspect() -> tuple[str, str]:
        from importlib import import_module

        try:
            load = import_module("rescuesim.packages").load
            load(module)
            return "code", load("rescuesim.workers.tasks").code_digest()
        except ModuleNotFoundError as error:
            return "missing", error.name or str(error)
        except Exception as error:
            return "error", f"{type(error).__name__}: {error}"

    return inspect


def check_report(machine: str, report: Report) -> None:
    """Raise unless the machine has imported the same code as ours."""
    kind, detail = report
    if report == ("code", code_digest()):
        return
    if kind == "error":
        raise cluster_error(machine, f"cannot import rescuesim ({detail})")
    if kind == "code" or detail.startswith("rescuesim."):
        raise cluster_error(machine, "has another version of rescuesim")
    if detail == "rescuesim":
        raise cluster_error(machine, "has no rescuesim")
    raise cluster_error(machine, f"lacks the module '{detail}', which rescuesim needs")


def cluster_error(machine: str, fault: str) -> InputError:
    """The error for a fault in a machine's installation."""
    return InputError(f"option scheduler: {machine} {fault}; {_REMEDY}")
