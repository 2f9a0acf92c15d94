"""The address of the project's git repository, and what can be offered once it is known."""

import os
import re
from dataclasses import dataclass
from urllib.parse import quote, urlsplit

from lrmar.errors import InputError

# Colab opens only notebooks that are in a repository, and the committed ones cannot know where
# that is. So the build writes copies that do know, to be published on this branch.
LAUNCH_BRANCH = "launch"

# An address ends up in pages and in a shell command, so it may hold no password and no quoting.
_ADDRESS = re.compile(r"(https?://[\w.-]+(:\d+)?|file://)(/[\w.~+%-]+)+", re.ASCII)
_INSTALL = """\
# On Colab, or anywhere else that lacks it, this installs lrmar.
import importlib.util

if importlib.util.find_spec("lrmar") is None:
    %pip install --quiet "{requirement}"
"""


@dataclass(frozen=True)
class Repository:
    """A repository from which lrmar can be installed, at `commit` or else at its default branch."""

    url: str
    commit: str = ""

    def __post_init__(self) -> None:
        if not _ADDRESS.fullmatch(self.url):
            raise InputError(
                "Give the repository's address in the form https://github.com/OWNER/NAME, "
                "with no user name or password in it."
            )

    @property
    def requirement(self) -> str:
        """What to ask pip for."""
        return f"git+{self.url}" + (f"@{self.commit}" if self.commit else "")

    @property
    def install_cell(self) -> str:
        """The code of a cell that installs lrmar if it is missing."""
        return _INSTALL.format(requirement=self.requirement).strip()

    @property
    def page(self) -> str | None:
        """The repository's page on the web. One on a disk has none."""
        return None if self.url.startswith("file:") else self.url.removesuffix(".git")

    def launch_links(self, notebook: str) -> dict[str, str]:
        """Return the addresses that open a notebook, for the services that can reach it."""
        if self.page is None:
            return {}
        address = urlsplit(self.page)
        opened = f"{LAUNCH_BRANCH}?labpath={quote(notebook)}"
        if address.hostname != "github.com":
            return {"Binder": f"https://mybinder.org/v2/git/{quote(self.url, safe='')}/{opened}"}
        file = f"{address.path}/blob/{LAUNCH_BRANCH}/{quote(notebook)}"
        return {
            "Colab": f"https://colab.research.google.com/github{file}",
            "Binder": f"https://mybinder.org/v2/gh{address.path}/{opened}",
        }


def find_repository(url: str | None = None) -> Repository | None:
    """Return the repository at `url`, or else the one that GitHub Actions is building, if any."""
    if url is not None:
        return Repository(url.rstrip("/")) if url else None
    if name := os.environ.get("GITHUB_REPOSITORY"):
        server = os.environ.get("GITHUB_SERVER_URL", "https://github.com")
        return Repository(f"{server}/{name}", os.environ.get("GITHUB_SHA", ""))
    return None
