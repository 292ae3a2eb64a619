"""Where a result will go: checked before the work, and with somewhere else to go if that fails."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from reports.storage.folder import SCENARIO, check_folder, check_input, fresh_folder, in_the_way
from reports.storage.names import names_of
from scenarios.errors import InputError, warn
from scenarios.files_read import on_reading

if TYPE_CHECKING:
    from reports.result import Result


class _Refusal(BaseException):
    """Passes the readers, which would take an `InputError` for a fault in the file."""


class Destination:
    """The folder for a command's result. Making one raises if the result could not go there.

    `also` names the files that the command's options add to those that it always writes.
    """

    def __init__(self, path: Path, command: str, also: Sequence[str] = ()) -> None:
        always, sometimes = names_of(command)
        self.path, self.command, self.names = path, command, list(dict.fromkeys([*always, *also]))
        check_folder(path, self.names)
        for taken in in_the_way(path, sometimes):
            warn(
                f"{taken} exists and is no earlier result; if this result has a file of that "
                "name, the whole result will be saved in another folder"
            )

    def __fspath__(self) -> str:
        return str(self.path)

    @contextmanager
    def guarding_inputs(self) -> Iterator[None]:
        """Within the block, reading a file that the result would replace is an error."""

        def guard(file: Path) -> None:
            try:
                check_input(file, self.path, self.names)
            except InputError as error:
                raise _Refusal(*error.problems) from None

        try:
            with on_reading(guard):
                yield
        except _Refusal as refusal:
            raise InputError(*refusal.args) from None

    def save(self, result: "Result") -> tuple[Path, str | None]:
        """Save the result here or else elsewhere. Returns where, and why if it is not here."""
        try:
            return result.save(self.path), None
        except (InputError, OSError) as error:
            cause = str(error)
        for folder in self._elsewhere():
            with suppress(InputError, OSError):
                result.save(folder)
                said = f"{cause}\nThe result is saved in {folder} instead."
                if SCENARIO in result.documents and folder.parent != self.path.parent:
                    said += f" The paths in its {SCENARIO} still start from {self.path}."
                return folder, said
        raise OSError(f"{cause}\nThe result could not be saved anywhere else either.")

    def _elsewhere(self) -> Iterator[Path]:
        """Beside the chosen folder, under results/, and among the temporary files."""
        with suppress(OSError):
            if not Path.cwd().is_relative_to(self.path.resolve()):
                yield fresh_folder(self.path.name, self.path.parent)
        with suppress(OSError):
            yield fresh_folder(self.command)
        with suppress(OSError):
            yield Path(tempfile.mkdtemp(prefix=f"rescuesim-{self.command}-"))
