"""JSON over HTTP, with a key that goes to the given address alone: through no proxy, and along no redirect."""

import http.client
import json
import os
import time
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode, urlsplit

from ....errors import InputError

KEY = "INVENTORY_TF_KEY"
_PATIENCE = 120  # seconds for an answer
_PAUSES = 0.5, 2, 5  # before reading again
_PASSING = (429, 500, 502, 503, 504)
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


class Server:
    def __init__(self, url: str) -> None:
        try:
            self._url = parts = urlsplit(url.strip().rstrip("/"))
            is_plain = parts.scheme in ("http", "https") and parts.hostname and (parts.port or True) and url.isascii()
        except ValueError:
            is_plain = False
        if not is_plain or parts.username or parts.query or not parts.path or " " in parts.geturl():
            raise InputError(
                f"--url needs the server and its database, as in https://erp.example.com/plant. The key goes in {KEY}."
            )
        self.name = parts.geturl()
        self.is_in_clear = parts.scheme == "http" and parts.hostname not in _LOOPBACK
        self._key = os.environ.get(KEY, "").strip()
        if not self._key or not (self._key.isascii() and self._key.isprintable()):
            raise InputError(f"There is no usable key in the environment variable {KEY}. Put your user's key there.")

    def read(self, path: str, query: Any, headers: Mapping[str, str], method: str = "GET") -> Any:
        """Tried again after a failure that may pass."""
        for pause in _PAUSES:
            try:
                return self._send(method, f"{path}?{urlencode(query)}", None, headers)
            except _Passing:
                time.sleep(pause)
        return self._send(method, f"{path}?{urlencode(query)}", None, headers)

    def write(self, method: str, path: str, body: Any, headers: Mapping[str, str]) -> Any:
        """Never tried again: it may have been done all the same."""
        return self._send(method, path, body, headers)

    def _send(self, method: str, path: str, body: Any, headers: Mapping[str, str]) -> Any:
        kind = http.client.HTTPSConnection if self._url.scheme == "https" else http.client.HTTPConnection
        link = kind(str(self._url.hostname), self._url.port, timeout=_PATIENCE)
        own = {"Authorization": f"Bearer {self._key}", "Content-Type": "application/json"}
        try:
            link.request(
                method, self._url.path + path, None if method == "GET" else json.dumps(body or {}), own | dict(headers)
            )
            reply = link.getresponse()
            status, content = reply.status, reply.read()
        except (OSError, http.client.HTTPException) as error:
            why = getattr(error, "strerror", None) or type(error).__name__
            raise _Passing(
                f"{self.name} does not answer ({why}). Check the address, and that the server runs."
            ) from None
        finally:
            link.close()
        try:
            answer = json.loads(content or "null")
        except ValueError:
            answer, status = None, 404 if status < 300 else status
        if status >= 300:
            raise self._failure(status, answer)
        return answer

    def _failure(self, status: int, answer: Any) -> InputError:
        if status < 400:
            return InputError(f"{self.name} redirects, and the key is not sent on. Give the final address as --url.")
        if status == 401:
            return InputError(f"{self.name} does not accept the key. Check {KEY}, and that the key is validated.")
        if status in _PASSING:
            return _Passing(f"{self.name} failed (status {status}). Check the database's name and the server's log.")
        if status in (404, 405):
            return InputError(f"{self.name} has no such interface. Check the address, the database and the version.")
        said = str(answer.get("message", "") if isinstance(answer, dict) else "").replace(self._key, "…")[:500]
        return InputError(
            f"{self.name} refused: {said or f'status {status}.'} Check that, and the rights of the key's user."
        )


class _Passing(InputError):
    pass
