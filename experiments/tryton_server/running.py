"""Installs Tryton, and starts it with a clerk who does in it what people would."""

from __future__ import annotations

import datetime
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
HOME = HERE.parents[1] / "build" / "tryton"
_PYTHON = HOME / "bin" / "python"


def is_installed() -> bool:
    return (HOME / "installed").exists()


def install() -> None:
    """With an empty database, which each server gets a copy of."""
    if is_installed():
        return
    subprocess.run([sys.executable, "-m", "venv", "--clear", HOME], check=True)
    subprocess.run([_PYTHON, "-m", "pip", "install", "--quiet", "-r", HERE / "requirements.txt"], check=True)
    (HOME / "plant.sqlite").touch()
    (HOME / "password").write_text("a-test-password-1\n")
    line = [HOME / "bin/trytond-admin", "-c", _configure(HOME, 0), "-d", "plant", "--email", "admin@example.com"]
    line += ["--activate-dependencies", "-u", "stock_supply_production", "sale", "purchase"]
    subprocess.run(
        [str(word) for word in line], env=os.environ | {"TRYTONPASSFILE": str(HOME / "password")}, check=True
    )
    (HOME / "installed").touch()


def _configure(folder: Path, port: int) -> Path:
    path = folder / "trytond.conf"
    path.write_text(f"[database]\nuri = sqlite://\npath = {folder}\n[web]\nlisten = 127.0.0.1:{port}\n")
    return path


class Running:
    def __init__(self, folder: Path, today: datetime.date | None = None) -> None:
        self._folder = folder
        shutil.copy(HOME / "plant.sqlite", folder)
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]
        self.url = f"http://127.0.0.1:{self._port}/plant"
        self.move_to(today or datetime.date.today())
        line = [str(_PYTHON), str(HERE / "inside.py"), str(_configure(folder, self._port))]
        with (folder / "log").open("w") as log:
            self._server = subprocess.Popen([*line, "serve"], stdout=log, stderr=log)
        self._clerk = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def move_to(self, today: datetime.date) -> None:
        """Sets the date that the server believes in."""
        self.today = today
        (self._folder / "today").write_text(str(today))

    def clerk(self, task: str, **given: Any) -> Any:
        """One of the functions of `inside.py`."""
        assert self._clerk.stdin and self._clerk.stdout
        print(json.dumps([task, given], default=str), file=self._clerk.stdin, flush=True)
        answer = self._clerk.stdout.readline()
        if not answer:
            raise RuntimeError(f"The clerk failed at '{task}'.")
        return json.loads(answer)

    def wait(self) -> None:
        self._server.wait()

    def __enter__(self) -> Running:
        while self._server.poll() is None:
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", self._port)):
                    return self
            time.sleep(0.1)
        self.__exit__()
        raise RuntimeError((self._folder / "log").read_text())

    def __exit__(self, *_: object) -> None:
        for process in (self._server, self._clerk):
            process.kill()
            process.communicate()
