"""The rule on imports that import-linter has no contract for."""

import grimp
import networkx as nx

from rescuesim.packages import PACKAGES


def circles(*packages):
    """The sets of modules that import each other, at the top of a file or inside a function."""
    imports = grimp.build_graph(*packages, cache_dir=None)
    graph = nx.DiGraph({m: imports.find_modules_directly_imported_by(m) for m in imports.modules})
    return [group for group in nx.strongly_connected_components(graph) if len(group) > 1]


def test_no_module_is_in_an_import_circle():
    assert circles(*PACKAGES) == []


def test_a_circle_through_a_function_is_found(tmp_path, monkeypatch):
    (tmp_path / "circular").mkdir()
    (tmp_path / "circular" / "__init__.py").write_text("import circular.inner")
    (tmp_path / "circular" / "inner.py").write_text("def late():\n    import circular")
    monkeypatch.syspath_prepend(tmp_path)
    assert circles("circular") == [{"circular", "circular.inner"}]
