"""The product works outside the checkout, installed from a wheel or from a git URL."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rescuesim.packages import PACKAGES

ROOT = Path(__file__).parents[1]
SHORT = ["--evaluations", "20", "--duration", "1d", "--replications", "2", "--out", "demo"]


def pip(*arguments):
    offline = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments), *offline], check=True)


def installed(target, *arguments):
    """Run the installed command in another folder, with its packages ahead of the checkout's."""
    where = [sys.executable, "-c", "import scenarios; print(scenarios.__file__)"]
    options = {"cwd": target.parent, "env": os.environ | {"PYTHONPATH": str(target)}, "text": True}
    assert subprocess.check_output(where, **options).startswith(str(target))
    return subprocess.check_output(
        [sys.executable, target / "bin" / "rescuesim", *arguments], **options
    )


def reuse_compiled_code(target):
    """Offer Numba the checkout's cache, which it takes if the sources' sizes and dates agree."""
    for source in (ROOT / "sim").rglob("*.py"):
        if (copy := target / source.relative_to(ROOT)).exists():
            shutil.copystat(source, copy)
            for cached in source.parent.glob(f"__pycache__/{source.stem}.*.nb[ic]"):
                (copy.parent / "__pycache__").mkdir(exist_ok=True)
                shutil.copy(cached, copy.parent / "__pycache__")


@pytest.mark.skipif(os.name != "posix", reason="looks for the command in bin/")
def test_the_wheel_runs_the_demo(tmp_path):
    pip("wheel", ROOT, "--wheel-dir", tmp_path)
    pip("install", *tmp_path.glob("*.whl"), "--target", tmp_path / "site")
    assert all((tmp_path / "site" / package / "py.typed").exists() for package in PACKAGES)
    reuse_compiled_code(tmp_path / "site")
    assert "Recommended plan" in installed(tmp_path / "site", "optimize", "coquimbo", *SHORT)
    assert (tmp_path / "demo" / "report.html").stat().st_size > 0


@pytest.mark.skipif(
    os.name != "posix" or not (ROOT / ".git").exists(), reason="needs a git checkout"
)
def test_the_git_url_runs_the_demo(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")  # saves compiling again, and tests that mode
    pip("install", f"git+{ROOT.as_uri()}", "--target", tmp_path / "site")
    assert "Recommended plan" in installed(tmp_path / "site", "optimize", "coquimbo", *SHORT)
