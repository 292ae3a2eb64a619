"""Ctrl-C ends a command with no traceback, wherever the command is."""

import os
import signal
import subprocess
import sys

import pytest

from rescuesim.packages import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends SIGINT to a process group")
PROGRAM = """
import hashlib, signal, sys, time, rescuesim
from rescuesim.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)  # a test runner may be ignoring it

def ready():
    print("ready", flush=True)

def work():
{}

rescuesim.cases = work
sys.argv[1:] = ["cases"]
main()
"""
WORK = {
    "python": "ready(); time.sleep(999)",
    "compiled code": "ready(); hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1, 999)",
    "an import": "try: ready(); time.sleep(999)\nexcept KeyboardInterrupt: raise ImportError",
    "a library that swallows it": "while True:\n try: ready(); time.sleep(999)\n except: pass",
    "workers that are starting": "from rescuesim.workers.local import ProcessWorker\n"
    "worker = ProcessWorker('json')\n"
    "try: time.sleep(0.05); ready(); time.sleep(999)\n"
    "finally: time.sleep(0.3); worker.close()",
}


def interrupted(work):
    """The status and the output of a command that does this work until Ctrl-C."""
    code = PROGRAM.format("\n".join(f"    {line}" for line in work.splitlines()))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT, process_group=0, **pipes) as run:
        try:
            assert run.stdout.readline() == "ready\n"
            os.killpg(run.pid, signal.SIGINT)  # as a terminal does
            out, err = run.communicate(timeout=60)
        finally:
            run.kill()
    return run.returncode, out, err


@pytest.mark.parametrize("where", WORK)
def test_ctrl_c_ends_the_command(where):
    status, _, err = interrupted(WORK[where])
    assert (status, "Stopped by Ctrl-C." in err, "Traceback" in err) == (1, True, False)


def test_a_search_may_finish_with_its_best_so_far():
    status, out, err = interrupted(
        "from rescuesim.studies.common.stopping import interruptible\n"
        "with interruptible() as pressed:\n"
        " ready()\n"
        " while not pressed(): time.sleep(0.001)\n"
        "time.sleep(1.7); return {'the best': 'so far'}"
    )
    assert (status, "the best" in out, "Press Ctrl-C again" in err) == (0, True, True)
