"""Run notebooks, a few at a time, with the parameters that papermill injects."""

import ast
import os
import re
import sys
import tempfile
import time
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from pathlib import Path
from queue import SimpleQueue
from typing import Any, NamedTuple

import nbformat
from joblib import cpu_count
from nbformat import NotebookNode

from lrmar.jobs.cache import default_folder
from lrmar.publish.chapters import code_cells, save, tags, tidy
from lrmar.publish.kernels import Kernel, data_variable

_WARNING = re.compile(r"^(?:.*:\d+: )?(\w*Warning: .*)$", re.MULTILINE)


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
    return variables | data_variable()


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
    jobs = min(jobs, len(paths)) or 1
    idle: SimpleQueue[Kernel] = SimpleQueue()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lrmar-")))
        (folder / "scratch").mkdir()
        environment = os.environ | kernel_environment(folder / "scratch", jobs, cache)
        # On leaving: drop the notebooks that wait, end the kernels, and wait for the threads.
        threads = stack.enter_context(ThreadPoolExecutor(jobs))
        for number in range(jobs):
            kernel = Kernel({**environment, **(variables or {})}, folder / f"{number}.log")
            stack.callback(kernel.close)
            idle.put(kernel)
        stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        runs = [threads.submit(_run, path, parameters, idle) for path in paths]
        for done, run in enumerate(as_completed(runs), start=1):
            outcome = run.result()
            verb = "FAILED after" if outcome.error else "took"
            _say(f"[{done}/{len(paths)}] {outcome.path.stem} {verb} {outcome.seconds:.0f} s")
            yield outcome


def _run(path: Path, parameters: Mapping[str, Any] | None, idle: SimpleQueue[Kernel]) -> Outcome:
    _say(f"Running {path.stem} ...")
    started = time.monotonic()
    notebook = nbformat.read(path, as_version=4)
    if parameters:
        notebook = _parameterised(notebook, parameters)
    kernel = idle.get()
    try:
        error = kernel.run(notebook, path.parent)
    finally:
        idle.put(kernel)
    notebook = _without_noise(tidy(_without_scheduler(notebook)))
    save(notebook, path)
    return Outcome(path, notebook, time.monotonic() - started, error)


def _say(line: str) -> None:
    # In one write, so that the lines of two threads do not mix.
    print(f"{line}\n", end="", flush=True)


def _parameterised(notebook: NotebookNode, parameters: Mapping[str, Any]) -> NotebookNode:
    from papermill.parameterize import parameterize_notebook

    notebook.metadata["papermill"] = {}
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
    return parameterize_notebook(notebook, dict(parameters))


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
