"""What every study returns, and how it is stored."""

import json
import sys
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reports.data import FORMAT, REPORT, ResultData
from reports.storage.csv_files import read_csv, text_columns, write_csv
from reports.storage.folder import SUMMARY, Writer, write_folder
from reports.storage.streams import Stream, read_parquet
from reports.text.plain import STAND_IN
from scenarios.errors import InputError

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_TEXTS = (".toml", ".csv", ".graphml")  # a scenario, and the data that was given without a file


@dataclass(frozen=True, eq=False, repr=False)
class Result(ResultData):
    """A study's findings, with the ways to show and store them.

    The drawing libraries are slow to import, so each method imports what it needs.
    """

    # The files that the study read, which saving leaves where they are.
    inputs: frozenset[Path] = field(default=frozenset(), kw_only=True)
    # Tables that are not held, but made while they are saved.
    streams: dict[str, Stream] = field(default_factory=dict, kw_only=True)

    def __repr__(self) -> str:
        from reports.terminal import as_text

        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        return as_text(self).encode(encoding, STAND_IN).decode(encoding)  # so that it prints

    def _repr_html_(self) -> str:
        from reports.html import render_for_notebook

        return render_for_notebook(self)

    def figures(self) -> dict[str, "Figure"]:
        """The report's charts by name, as plotly figures."""
        from reports.charts import charts_of

        return {chart.name: chart.figure() for chart in charts_of(self)}

    def html(self) -> str:
        """The self-contained report."""
        from reports.html import render

        return render(self)

    def geojson(self) -> dict[str, Any]:
        """The plans and the zones' scores as GeoJSON, by file name; empty without a globe."""
        from reports.maps.geojson import layers

        return layers(self.summary, self.tables, self.documents)

    def save(self, folder: str | Path) -> Path:
        """Write summary.json, report.html and the tables. An earlier result moves to `earlier/`."""
        files: dict[str, Writer] = {REPORT: lambda stream: stream.write(_utf8(self.html()))}
        files |= {f"{name}.csv": partial(write_csv, table) for name, table in self.tables.items()}
        documents = self.documents | self.geojson()
        files |= {name: partial(_write_json, data, None) for name, data in documents.items()}
        text = {name: text_columns(table) for name, table in self.tables.items()}
        for name, table in self.streams.items():
            files[f"{name}.{table.format}"] = table.write
            text |= {name: table.text_columns()} if table.format == "csv" else {}
        summary = self.summary | {"files": sorted(files), "text_columns": text}
        files[SUMMARY] = partial(_write_json, summary, 1)
        write_folder(Path(folder), files, self.inputs)
        return Path(folder)


def _write_json(data: Any, indent: int | None, stream: Any) -> None:
    separators = (",", ": " if indent else ":")
    text = json.dumps(
        data, indent=indent, separators=separators, allow_nan=False, ensure_ascii=False
    )
    stream.write(_utf8(data if isinstance(data, str) else text + "\n"))


def _utf8(text: str) -> bytes:
    """A file's name may hold bytes that are no letters, and must not cost the result."""
    return text.encode(errors="replace")


def load_result(folder: str | Path) -> Result:
    """A result that was saved, by this release or an earlier one."""
    return read_result(Path(folder))


def read_result(folder: Path, without: tuple[str, ...] = ()) -> Result:
    """The same, leaving some tables unread."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        if summary["format"] > FORMAT:
            raise InputError(f"{folder}: format {summary['format']} is newer; upgrade rescuesim")
        names, text = (
            [Path(name).name for name in summary.pop("files")],
            summary.pop("text_columns"),
        )
        wanted = [name for name in text if name not in without]
        tables = {name: read_csv(folder / Path(f"{name}.csv").name, text[name]) for name in wanted}
        for path in (folder / name for name in names if name.endswith(".parquet")):
            tables |= {} if path.stem in without else {path.stem: read_parquet(path)}
        documents = {n: json.loads((folder / n).read_bytes()) for n in names if n.endswith(".json")}
        texts = [n for n in names if n.endswith(_TEXTS) and n.removesuffix(".csv") not in text]
        documents |= {name: (folder / name).read_text("utf-8") for name in texts}
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}; give a folder of results") from None
    except (ValueError, KeyError, TypeError) as error:
        raise damaged(folder, error) from None
    return Result(summary, tables, documents)


def damaged(folder: Path, error: Exception) -> InputError:
    """The error for a folder whose files do not hold what was written."""
    return InputError(f"{folder}: the result is damaged ({error!r}); run it again")
