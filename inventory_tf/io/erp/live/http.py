"""JSON over HTTP, with a key that goes to the given address alone: through no proxy, and along no redirect."""

import email.utils
import json
import os
import time
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode, urlsplit

import httpx

from ....errors import InputError

KEY = "INVENTORY_TF_KEY"
_PATIENCE = 120  # seconds for an answer
_PAUSES = 0.5, 2, 5  # before reading again
_PASSING = (429, 500, 502, 503, 504)
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


class Server:
    def __init__(self, url: str, allows_http: bool = False) -> None:
        try:
            parts = urlsplit(url.strip().rstrip("/"))
            is_plain = parts.scheme in ("http", "https") and parts.hostname and (parts.port or True) and url.isascii()
        except ValueError:
            is_plain = False
        if not is_plain or parts.username or parts.query or not parts.path or " " in parts.geturl():
            raise InputError(
                f"--url needs the server and its database, as in https://erp.example.com/plant. The key goes in {KEY}."
            )
        self.name = parts.geturl()
        if parts.scheme == "http" and parts.hostname not in _LOOPBACK and not allows_http:
            raise InputError(
                f"{self.name} is not https, so the key would cross the network in clear. Use https, or --allow-http."
            )
        self._key = os.environ.get(KEY, "").strip()
        if not self._key or not (self._key.isascii() and self._key.isprintable()):
            raise InputError(f"There is no usable key in the environment variable {KEY}. Put your user's key there.")
        headers = {"Authorization": f"Bearer {self._key}", "Content-Type": "application/json"}
        self._client = httpx.Client(headers=headers, timeout=_PATIENCE, follow_redirects=False, trust_env=False)

    def read(self, path: str, query: Any, headers: Mapping[str, str], method: str = "GET") -> Any:
        """Tried again after a failure that may pass."""
        for pause in _PAUSES:
            try:
                return self._send(method, f"{path}?{urlencode(query)}", None, headers)
            except _Passing as failure:
                if failure.retry_after > _PATIENCE:
                    raise
                time.sleep(max(pause, failure.retry_after))
        return self._send(method, f"{path}?{urlencode(query)}", None, headers)

    def write(self, method: str, path: str, body: Any, headers: Mapping[str, str]) -> Any:
        """Never tried again: it may have been done all the same."""
        return self._send(method, path, body, headers)

    def _send(self, method: str, path: str, body: Any, headers: Mapping[str, str]) -> Any:
        content = None if method == "GET" else json.dumps(body or {})
        try:
            reply = self._client.request(method, self.name + path, content=content, headers=headers)
        except httpx.HTTPError as error:
            why = type(error).__name__
            raise _Passing(
                f"{self.name} does not answer ({why}). Check the address, and that the server runs."
            ) from None
        status = reply.status_code
        try:
            answer = reply.json() if reply.content else None
        except ValueError:
            answer = None
            status = 404 if reply.is_success else status
        if status < 300:
            return answer
        failure = self._failure(status, answer)
        if isinstance(failure, _Passing):
            failure.retry_after = _seconds_in(reply.headers.get("Retry-After", ""))
        raise failure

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
    retry_after = 0.0  # seconds that the server asks to wait


def _seconds_in(retry_after: str) -> float:
    """The header has seconds or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    date = email.utils.parsedate_tz(retry_after)
    return 0 if date is None else email.utils.mktime_tz(date) - time.time()
