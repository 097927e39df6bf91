"""A server that fails, on loopback. tests/workflows/test_tryton.py has the real one."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest

import inventory_tf as itf
from inventory_tf.io.erp.live import http
from inventory_tf.workflows import live
from tests.support import write

KEY = "a-key-for-this-test"


@pytest.fixture(autouse=True)
def _key(monkeypatch):
    monkeypatch.setenv(http.KEY, KEY)
    monkeypatch.setattr(http, "_PAUSES", (0, 0))


@contextmanager
def answering(*answers):
    """Each answer is a status, a body and headers; the last is repeated. Gives the address and the keys received."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body, headers = answers[min(len(received), len(answers) - 1)]
            received.append(self.headers["Authorization"])
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

        do_POST = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/plant", received
        server.shutdown()


def test_the_key_follows_no_redirect_and_no_proxy(tmp_path, monkeypatch):
    with answering((200, [], {})) as (other, leaked), answering((302, "", {"Location": other})) as (url, received):
        monkeypatch.setenv("http_proxy", other)
        with pytest.raises(itf.InputError, match="redirects"):
            itf.pull(tmp_path, url=url)
    assert received == [f"Bearer {KEY}"] and not leaked


def test_reading_is_tried_again_and_writing_is_not():
    with answering((503, "", {}), (200, [7], {}), (503, "", {})) as (url, received):
        assert http.Server(url).read("/rows", [], {}) == [7]
        with pytest.raises(itf.InputError, match="status 503"):
            http.Server(url).write("POST", "/rows", {}, {})
    assert len(received) == 3


def test_a_refusal_is_quoted_without_the_key(tmp_path, cli):
    with answering((400, {"message": f"The period is closed for {KEY}."}, {})) as (url, _):
        code, printed = cli("pull", "--erp", "tryton", "--url", url, "--out", tmp_path)
    assert code and "The period is closed" in printed and KEY not in printed and "Traceback" not in printed


def test_a_server_that_goes_leaves_the_tables_as_they_were(tmp_path):
    write(tmp_path, items="item | A")
    with (
        answering((200, [{"id": 1, "rec_name": "Lamps", "currency": 1}], {}), (200, [], {}), (502, "", {})) as (
            url,
            _,
        ),
        pytest.raises(itf.InputError, match="status 502"),
    ):
        itf.pull(tmp_path, url=url)
    assert [path.name for path in tmp_path.iterdir()] == ["items.csv"] and (
        tmp_path / "items.csv"
    ).read_text() == "item\nA\n"


def test_a_pull_replaces_only_what_a_pull_wrote_and_an_empty_answer_changes_nothing(tmp_path, monkeypatch):
    nothing = pd.DataFrame({"item": []})
    tables = {"items": pd.DataFrame({"item": ["=B"]}), "demand": pd.DataFrame({"item": ["B"]}), "bom": nothing}

    def other(server, company):
        return SimpleNamespace(notices=[server.name], tables=lambda progress: tables)

    monkeypatch.setitem(live._CONNECTIONS, "tryton", other)
    write(tmp_path, items="item | A", bom="parent,component | A,C", overrides="item,field,value | A,lead_time,3")
    (tmp_path / "inventory.toml").write_text('url = "https://erp.example.com/plant"\nfill_rate = 0.9\n')
    kept = {name: (tmp_path / name).read_bytes() for name in ("inventory.toml", "overrides.csv", "bom.csv")}
    address, warning = itf.pull(tmp_path).notices
    assert address == "https://erp.example.com/plant" and "items 1.csv" in warning
    assert (tmp_path / "replaced/items 1.csv").read_text() == "item\nA\n"
    assert itf.pull(tmp_path).notices == (address,)
    assert kept == {name: (tmp_path / name).read_bytes() for name in kept}

    tables |= {"items": pd.DataFrame({"item": ["C"]}), "demand": nothing}
    with pytest.raises(itf.InputError, match=r"no rows for 'demand\.csv'"):
        itf.pull(tmp_path)
    assert "'=B" in (tmp_path / "items.csv").read_text() and (tmp_path / "demand.csv").exists()


def test_the_server_says_how_long_to_wait(monkeypatch):
    waited = []
    monkeypatch.setattr(http.time, "sleep", waited.append)
    with answering((429, "", {"Retry-After": "7"}), (200, [1], {})) as (url, _):
        assert http.Server(url).read("/rows", [], {}) == [1] and waited == [7]


def test_the_key_leaves_this_computer_in_clear_only_if_the_user_says_so():
    with pytest.raises(itf.InputError, match="--allow-http"):
        http.Server("http://erp.example.com/plant")
    assert http.Server("http://erp.example.com/plant", allows_http=True).name == "http://erp.example.com/plant"


@pytest.mark.parametrize("url", ["erp", "ftp://erp.example.com/plant", "https://me:secret@erp.example.com/plant"])
def test_an_address_that_is_none_is_not_repeated(url):
    with pytest.raises(itf.InputError, match="--url needs") as caught:
        http.Server(url)
    assert "secret" not in str(caught.value)
