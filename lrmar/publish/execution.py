"""Run notebooks through papermill, a few at a time, each in a process of its own."""

import ast
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import yaml
from joblib import cpu_count
from nbformat import NotebookNode

from lrmar.jobs.cache import default_folder
from lrmar.publish import python_command
from lrmar.publish.chapters import code_cells, save, tags, tidy

_WARNING = re.compile(r"^(?:.*:\d+: )?(\w*Warning: .*)$", re.MULTILINE)
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
KILLED = (
    "Python was stopped part way through the notebook, most likely by the system because memory "
    "ran out. Close other programs, or ask for fewer draws, areas or categories."
)


class Outcome(NamedTuple):
    """How one notebook's run ended. `error` is None if it reached the end."""

    path: Path
    notebook: NotebookNode
    seconds: float
    error: str | None

    def warnings(self) -> list[str]:
        outputs = (output for cell in code_cells(self.notebook) for output in cell.outputs)
        lines = (line for o in outputs if o.get("name") == "stderr" for line in o.text.splitlines())
        return list(dict.fromkeys(lines))


def kernel_environment(scratch: Path, jobs: int = 1, cache: bool = False) -> dict[str, str]:
    """Return the variables under which chapters share results and repeat their outputs."""
    variables = {
        "LRMAR_CACHE": str(default_folder()) if cache else "off",
        "LRMAR_SCRATCH": str(scratch),
        # Chapters that run side by side divide the cores, instead of each starting workers for all.
        "LOKY_MAX_CPU_COUNT": str(max(cpu_count() // jobs, 1)),
        # No one short chain repays compiling the sampler, but a run's hundreds do.
        "LRMAR_COMPILE": os.environ.get("LRMAR_COMPILE") or "on",
        "PYTHONHASHSEED": "0",
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")]),
        **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    }
    if folder := os.environ.get("LRMAR_DATA"):
        # A kernel starts in its notebook's folder, where a relative path means something else.
        variables["LRMAR_DATA"] = str(Path(folder).expanduser().absolute())
    return variables


def execute(
    paths: Sequence[Path],
    jobs: int,
    parameters: Mapping[str, Any] | None = None,
    variables: Mapping[str, str] | None = None,
    *,
    scheduler: str | None = None,
    cache: bool = False,
) -> Generator[Outcome, None, None]:
    """Execute notebooks in place, in their own folder, yielding each as it ends.

    Closing the iterator stops those that are still running.

    Args:
        paths: The notebooks, in the order in which they start.
        jobs: How many run at once.
        parameters: For papermill to inject.
        variables: Additions to the kernels' environment.
        scheduler: A Dask scheduler's address. It is injected too, but not left in the notebooks.
        cache: Use the user's cache of finished fits. The book computes every number afresh.
    """
    if scheduler:
        parameters = {**(parameters or {}), "scheduler": scheduler}
    waiting = list(paths)
    running: dict[subprocess.Popen[bytes], tuple[Path, float]] = {}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lrmar-")))
        environment = _environment(folder, min(jobs, len(paths)) or 1, cache)
        environment |= variables or {}
        stack.callback(_stop, running)
        while waiting or running:
            while waiting and len(running) < jobs:
                path = waiting.pop(0)
                process = _start(path, parameters, environment, folder / f"{path.stem}.log")
                running[process] = path, time.monotonic()
                print(f"Running {path.stem} ...", flush=True)
            time.sleep(0.05)
            for process in [process for process in running if process.poll() is not None]:
                path, started = running.pop(process)
                notebook = _without_noise(tidy(_without_scheduler(nbformat.read(path, 4))))
                save(notebook, path)
                log = folder / f"{path.stem}.log"
                error = _error(notebook, log, process.returncode) if process.returncode else None
                outcome = Outcome(path, notebook, time.monotonic() - started, error)
                done = len(paths) - len(waiting) - len(running)
                verb = "FAILED after" if error else "took"
                print(f"[{done}/{len(paths)}] {path.stem} {verb} {outcome.seconds:.0f} s")
                yield outcome


def _environment(folder: Path, jobs: int, cache: bool) -> dict[str, str]:
    # The user's own "python3" kernel may belong to a Python that has no lrmar.
    kernel = folder / "jupyter" / "kernels" / "python3"
    kernel.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": command, "display_name": "Python 3", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    (folder / "scratch").mkdir()
    variables = kernel_environment(folder / "scratch", jobs, cache)
    return {**os.environ, **variables, "JUPYTER_PATH": str(folder / "jupyter")}


def _start(
    path: Path, parameters: Mapping[str, Any] | None, environment: dict[str, str], log: Path
) -> subprocess.Popen[bytes]:
    command = [*python_command("papermill"), path.name, path.name, "--no-progress-bar"]
    command += ["--no-request-save-on-cell-execute", "--start-timeout", "300"]
    if parameters:
        command += ["--parameters_yaml", yaml.safe_dump(dict(parameters), sort_keys=False)]
    with log.open("wb") as stream:
        return subprocess.Popen(
            command,
            cwd=path.parent,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=stream,
        )


def _stop(running: Mapping[subprocess.Popen[bytes], object]) -> None:
    # papermill answers this signal by ending its kernel and the kernel's workers.
    for process in running:
        process.terminate()
    for process in running:
        try:
            process.wait(timeout=10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _without_scheduler(notebook: NotebookNode) -> NotebookNode:
    """A report may be published, and the address of a cluster should not be."""
    for cell in code_cells(notebook):
        if "injected-parameters" in tags(cell):
            last = ast.parse(cell.source).body[-1]
            if ast.unparse(last).startswith("scheduler = "):
                cell.source = "".join(cell.source.splitlines(keepends=True)[: last.lineno - 1])
    return notebook


def _without_noise(notebook: NotebookNode) -> NotebookNode:
    """Join streams that arrived in pieces; of stderr keep the warnings, without their paths."""
    for cell in code_cells(notebook):
        outputs: list[NotebookNode] = []
        for output in cell.outputs:
            if (
                output.output_type == "stream"
                and outputs
                and outputs[-1].get("name") == output.name
            ):
                outputs[-1].text += output.text
            else:
                outputs.append(output)
        for output in outputs:
            if output.get("name") == "stderr":
                output.text = "".join(f"{line}\n" for line in _WARNING.findall(output.text))
        cell.outputs = [output for output in outputs if output.get("text") != ""]
    return notebook


def _error(notebook: NotebookNode, log: Path, status: int) -> str:
    outputs = (output for cell in code_cells(notebook) for output in cell.outputs)
    errors = [output for output in outputs if output.output_type == "error"]
    if not errors:
        logged = log.read_text(encoding="utf-8", errors="replace")
        # A negative status is the signal that ended papermill itself.
        if status < 0 or "DeadKernelError" in logged or "Kernel died" in logged:
            return KILLED
        return "\n".join(logged.splitlines()[-10:])
    if errors[-1].ename == "InputError":
        return str(errors[-1].evalue)
    return _COLOUR.sub("", "\n".join(errors[-1].traceback))
