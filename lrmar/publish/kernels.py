"""A Jupyter kernel that runs one notebook after another.

Starting Python and importing the libraries takes longer than many a chapter does. So the kernel is
kept, and only its variables, figures and settings are cleared between notebooks. The tests run each
chapter in a kernel of its own, and so check that none depends on the one before it.
"""

import os
import re
import sys
import threading
from collections.abc import Mapping
from pathlib import Path

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import KernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbformat import NotebookNode

from lrmar.publish.chapters import code_cells

KILLED = (
    "Python was stopped part way through the notebook, most likely by the system because memory "
    "ran out. Close other programs, or ask for fewer draws, areas or categories."
)
_START_SECONDS = 300
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_CLEAR = """\
import gc, os, sys
os.chdir({folder!r})
# By default Python looks for garbage so often that figures and imports are slowed by it.
gc.set_threshold(20_000)
if "lrmar.notebook" in sys.modules:
    sys.modules["lrmar.notebook"].start_afresh()
get_ipython().reset(new_session=True)
"""


def data_variable() -> dict[str, str]:
    """Return LRMAR_DATA, if it is set, as a kernel must see it.

    A kernel starts in its notebook's folder, where a relative path means something else.
    """
    folder = os.environ.get("LRMAR_DATA")
    return {"LRMAR_DATA": str(Path(folder).expanduser().absolute())} if folder else {}


class _Manager(KernelManager):
    def __init__(self) -> None:
        # Only with this client does nbclient notice that a kernel has died.
        super().__init__(client_class="jupyter_client.asynchronous.AsyncKernelClient")

    @property
    def kernel_spec(self) -> KernelSpec:
        # The user's own "python3" kernel may belong to a Python that has no lrmar.
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=[*command, "--HistoryManager.hist_file=:memory:"], language="python")


class Kernel:
    """A kernel that starts when it is first needed, and again if it has died.

    Args:
        environment: All its environment variables.
        log: The file for what it writes to its terminal.
    """

    def __init__(self, environment: Mapping[str, str], log: Path) -> None:
        self._environment, self._log = dict(environment), log
        self._manager = _Manager()
        self._lock = threading.Lock()
        self._closed = False

    def run(self, notebook: NotebookNode, folder: Path) -> str | None:
        """Execute a notebook in `folder`, filling in its outputs. Return its error, if any."""
        try:
            self._start()
            self._clear(folder)
        except RuntimeError as error:
            said = self._log.read_text(encoding="utf-8", errors="replace").splitlines()
            return "\n".join([f"Python could not be started: {error}", *said[-10:]])
        client = NotebookClient(
            notebook, self._manager, startup_timeout=_START_SECONDS, record_timing=False
        )
        try:
            client.execute()
        except DeadKernelError:
            return KILLED
        except CellExecutionError:
            return _last_error(notebook)
        finally:
            if client.kc is not None:
                client.kc.stop_channels()
        return None

    def close(self) -> None:
        """End the kernel and its workers for good. Another thread may be in `run`."""
        with self._lock:
            self._closed = True
            if self._manager.has_kernel:
                self._manager.shutdown_kernel(now=True)

    def _start(self) -> None:
        with self._lock, self._log.open("ab") as log:
            if self._closed:
                raise RuntimeError("the run was stopped")
            if self._manager.is_alive():
                return
            if self._manager.has_kernel:
                self._manager.shutdown_kernel(now=True)
            self._manager = _Manager()
            self._manager.start_kernel(env=self._environment, stdout=log, stderr=log)

    def _clear(self, folder: Path) -> None:
        client = self._manager.blocking_client()
        client.start_channels()
        try:
            client.wait_for_ready(timeout=_START_SECONDS)
            code = _CLEAR.format(folder=str(folder.absolute()))
            reply = client.execute(code, silent=True, reply=True, timeout=_START_SECONDS)
        finally:
            client.stop_channels()
        if reply["content"]["status"] != "ok":
            raise RuntimeError(reply["content"].get("evalue"))


def _last_error(notebook: NotebookNode) -> str:
    outputs = (output for cell in code_cells(notebook) for output in cell.outputs)
    *_, error = (output for output in outputs if output.output_type == "error")
    if error.ename == "InputError":
        return str(error.evalue)
    return _COLOUR.sub("", "\n".join(error.traceback))
