import socket

import psutil
import pytest

from inventory_tf import limits
from tests.support import chromium
from tests.web.serving import served

ROUTES = [("GET", path) for path in ("", "plan", "status", "assets/page.js", "runs/001-plan/files/erp.csv", "none")]
ROUTES += [("POST", "files/example"), ("POST", "plan"), ("PUT", "upload?name=items.csv")]


@pytest.mark.slow
def test_the_guards(tmp_path, cli):
    folder = tmp_path / "plant"
    with served(folder) as server:
        listening = [
            one.laddr for one in psutil.Process(server.process.pid).net_connections() if one.status == "LISTEN"
        ]
        assert listening == [("127.0.0.1", server.port)]
        with socket.create_server(("127.0.0.1", 0)) as taken:
            with pytest.MonkeyPatch.context() as patch:
                patch.chdir(tmp_path)
                assert "--port 0" in cli("serve", "--port", taken.getsockname()[1], "--no-browser")[1]
            other_port = f"http://127.0.0.1:{taken.getsockname()[1]}"
        for method, path in ROUTES:
            body = None if method == "GET" else {"name": "kodak"}
            for wrong in (
                {"root": "/"},
                {"root": server.root[:-2] + "/"},
                {"root": "/%C3%A9/"},
                {"Host": f"plant.example:{server.port}"},
                {"Origin": "http://plant.example"},
                {"Origin": other_port},
                {"Origin": "null"},
            ):
                status, text = server.ask(method, path, body, **wrong)
                assert status == 403 and server.root not in text, (path, wrong)
        assert list(folder.iterdir()) == []

        with chromium() as browser:
            page = browser.new_page()
            assert page.goto(f"http://127.0.0.1:{server.port}/").status == 403
            page = browser.new_page()
            page.set_content(
                f'<form method="post" action="{server.address}files/example"><button name=name value=kodak>'
            )
            with page.expect_navigation() as sent:
                page.click("button")
            assert sent.value.status == 403 and "Other sites" in page.content()
            assert page.goto(server.address.replace("127.0.0.1", "localhost")).status == 200

        for name in ("../a.csv", "..\\..\\b.csv", str(tmp_path / "c.csv")):
            assert server.upload(name, b"x")[0] == 204
        for name in ("", "..", ".hidden.csv", "run.py", "nul.csv", "C:d.csv", "a\0.csv", "e" * 300 + ".csv"):
            assert server.upload(name, b"x")[0] == 400, name
        assert server.ask("PUT", "upload?name=big.csv", Content_Length=limits.UPLOAD_BYTES + 1)[0] == 413
        assert server.upload("a.csv", b"y")[0] == 409 and (folder / "a.csv").read_text() == "x"
        (tmp_path / "outside.csv").write_text("theirs")
        (folder / "link.csv").symlink_to(tmp_path / "outside.csv")
        assert server.upload("link.csv", b"y", replace=1)[0] == 204
        assert server.ask("POST", "files/remove", {"name": "../outside.csv"})[0] == 303
        assert (tmp_path / "outside.csv").read_text() == "theirs"
        assert sorted(path.name for path in tmp_path.iterdir()) == ["outside.csv", "plant"]
        assert sorted(path.name for path in folder.iterdir()) == ["a.csv", "b.csv", "c.csv", "link.csv", "replaced"]
        assert server.ask("POST", "files/example", {"name": "kodak"})[0] == 400  # it would mix with these
        assert server.ask("POST", "plan", {})[0] == server.ask("GET", "runs/../files/a.csv")[0] == 400
