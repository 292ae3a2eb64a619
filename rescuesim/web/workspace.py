"""All that the user has made, and the file in which it outlives the server."""

from pathlib import Path
from typing import Any, Literal

import platformdirs
from pydantic import Field, ValidationError

from rescuesim.web.drafts import Conditions, Draft, Name, Record
from scenarios.atomic import atomic_write
from scenarios.cache import digest
from scenarios.errors import InputError
from scenarios.scenario import Scenario

FILE = "what-if.json"
MOST_STEPS = 50  # that can be undone


class Workspace(Record):
    """The plan on the map, the steps before and after it, and the named plans."""

    format: Literal[1] = 1
    draft: Draft
    past: tuple[Draft, ...] = ()
    undone: tuple[Draft, ...] = ()
    named: dict[Name, Draft] = Field(default_factory=dict)
    conditions: Conditions = Conditions()
    sites_made: int = 0  # so that no two new sites share an id

    def changed(self, **values: Any) -> "Workspace":
        """A copy with other values."""
        return self.model_copy(update=values)

    def showing(self, draft: Draft) -> "Workspace":
        """With another plan on the map, as a step that can be undone."""
        if draft == self.draft:
            return self
        return self.changed(draft=draft, past=(*self.past, self.draft)[-MOST_STEPS:], undone=())


def usual_folder(scenario: Scenario) -> Path:
    """The scenario's folder in the user's data, which is found again from any directory."""
    path = scenario.path.resolve()
    stem = path.parent.name if path.stem == "scenario" else path.stem
    data = platformdirs.user_data_path("rescuesim", appauthor=False)
    return data / "what-if" / f"{stem}-{digest(str(path))[:8]}"


class WorkspaceFile:
    """The file is written whole after every change, and never over another program's changes."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE
        self._seen: bytes | None = None

    def read(self) -> Workspace | None:
        """What was saved, if anything was."""
        self._seen = self._content()
        try:
            return None if self._seen is None else Workspace.model_validate_json(self._seen)
        except ValidationError as error:
            raise InputError(
                f"{self.path}: this is no file of what-if plans that this version can read "
                f"({error.errors()[0]['msg']}); move it, or choose another folder with --out"
            ) from None

    def write(self, workspace: Workspace) -> None:
        """Save it, or raise and leave the file as it is."""
        if self._content() not in (self._seen, None):
            raise InputError(
                f"{self.path} was changed by another program, perhaps a second `rescuesim serve`; "
                "restart this one to take up those plans"
            )
        content = workspace.model_dump_json().encode()
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(self.path) as stream:
                stream.write(content)
        except OSError as error:
            raise self._unusable(error) from None
        self._seen = content

    def _content(self) -> bytes | None:
        try:
            return self.path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self._unusable(error) from None

    def _unusable(self, error: OSError) -> InputError:
        return InputError(
            f"{self.path}: cannot keep the plans there ({error.strerror}); "
            "choose another folder with --out"
        )
