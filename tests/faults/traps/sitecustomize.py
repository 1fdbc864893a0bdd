"""Loaded by every process of a deployment under test, through PYTHONPATH.

A fit is too brief to aim a signal at, and no data are known to break one. So a file named after a project makes its fit
hang, fail or kill its worker, once the job has its lease and has read the data.
"""

import os
import pkgutil
import signal
import sys
import time
from pathlib import Path

_resolve_name = pkgutil.resolve_name


def _spring(slug):
    trap = Path(os.environ["TRAPS"], slug)
    try:
        kind = os.readlink(trap)
    except FileNotFoundError:
        return
    with trap.with_suffix(".caught").open("a") as caught:
        caught.write(f"{os.getpid()}\n")
    if kind == "fail":
        raise ArithmeticError("the fit broke")
    if kind == "kill":
        os.kill(os.getpid(), signal.SIGKILL)
    while trap.is_symlink():
        time.sleep(0.05)


def _resolve_and_lay_traps(name):
    found = _resolve_name(name)
    if compute := sys.modules.get("srgm.service.assessments"):
        pkgutil.resolve_name, observe = _resolve_name, compute.observe

        def observe_and_spring(session, project, *arguments, **options):
            observed = observe(session, project, *arguments, **options)
            _spring(project.slug)
            return observed

        compute.observe = observe_and_spring
    return found


pkgutil.resolve_name = _resolve_and_lay_traps
