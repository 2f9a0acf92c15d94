"""A patient client for a Socrata open-data portal (SODA 2.1)."""

import re
from collections.abc import Callable, Iterator
from time import sleep
from typing import Any
from urllib.parse import urlsplit

import requests

from lrmar.errors import InputError

PAGE = 50_000
PAUSES = (1, 2, 4, 8, 16, 32, 60)  # seconds before each new attempt
TIMEOUT = (15, 300)  # seconds to connect, and to wait while the server counts

_TOKEN = "X-App-Token"


class PortalError(InputError):
    """The portal did not give what was asked for."""


class Portal(requests.Session):
    """A connection to one portal. `notify` is told of each wait."""

    def __init__(self, base_url: str, token: str | None, notify: Callable[[str], None]) -> None:
        super().__init__()
        self.base_url, self.notify = base_url.rstrip("/"), notify
        self._token = (token or "").strip()
        if not re.fullmatch(r"https?://[^/@?#\s]+(/[^?#\s]*)?", base_url):
            raise InputError("The portal's address must have the form https://host or http://host.")
        if not re.fullmatch(r"[!-~]*", self._token):
            raise InputError("The app token has a space or an unusual character. Copy it again.")
        if self._token:
            self.headers[_TOKEN] = self._token

    def rebuild_auth(self, prepared_request: Any, response: Any) -> None:
        """Keep the token from a server that the portal redirects to."""
        super().rebuild_auth(prepared_request, response)
        if urlsplit(prepared_request.url)[:2] != urlsplit(self.base_url)[:2]:
            prepared_request.headers.pop(_TOKEN, None)

    def json(self, path: str, query: dict[str, str]) -> Any:
        """Get one answer, asking again while the portal is busy or the connection fails."""
        for pause in (*PAUSES, None):
            asked = 0
            try:
                response = self.get(self.base_url + path, params=query, timeout=TIMEOUT)
                status = response.status_code
                if status == 200:
                    return response.json()
                problem = f"HTTP {status}{self._message(response)}"
                if status not in (202, 408, 429) and status < 500:
                    raise PortalError(f"The portal refused {path} ({problem}). {_remedy(status)}")
                after = response.headers.get("Retry-After", "")
                asked = min(int(after), 300) if after.isdecimal() else 0
            except requests.JSONDecodeError:
                status, problem = 0, "the answer was not JSON"
            except requests.RequestException as error:
                status, problem = 0, f"the connection failed: {type(error).__name__}"
            if pause is not None:
                self.notify(f"{problem}; asking again in {max(pause, asked)} s")
                sleep(max(pause, asked))
        raise PortalError(
            f"{self.base_url} gave no usable answer in {len(PAUSES) + 1} attempts ({problem}). "
            + _remedy(status)
        )

    def pages(self, dataset: str, **clauses: str) -> Iterator[list[dict[str, Any]]]:
        """Yield the pages of a query, such as `select="a", order="a"`. It must have an order."""
        query = {f"${name}": clause for name, clause in clauses.items()} | {"$limit": str(PAGE)}
        offset, previous = 0, None
        # A server may cap the page size, so only an empty page marks the end.
        while page := self.json(f"/resource/{dataset}.json", query | {"$offset": str(offset)}):
            if not isinstance(page, list) or not all(isinstance(row, dict) for row in page):
                raise PortalError(f"The portal did not answer with rows of {dataset}. {_remedy(0)}")
            if page == previous:
                raise PortalError(f"The portal repeats one page of {dataset}. {_remedy(0)}")
            yield page
            offset, previous = offset + len(page), page

    def _message(self, response: requests.Response) -> str:
        try:
            message = str(response.json()["message"])
        except (ValueError, KeyError, TypeError):
            return ""
        if self._token:
            message = message.replace(self._token, "<token>")
        return ": " + "".join(filter(str.isprintable, message))[:300]


def _remedy(status: int) -> str:
    if status in (401, 403, 429):
        return (
            "It may want a valid app token, which is free under Developer Settings in a portal "
            "account. Give it with `--token`."
        )
    if 400 <= status < 500:
        return "Its interface may have changed; `lrmar.read_counts` reads an export made by hand."
    return "Check the connection and run the command again: it resumes where it stopped."
