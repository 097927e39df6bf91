"""A real server on a free port of this machine."""

import http.client
import signal
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlencode, urlsplit


class Served:
    def __init__(self, process, folder):
        self.process, self.folder = process, folder
        self.address = process.stdout.readline().split()[1]
        self.port, self.root = urlsplit(self.address).port, urlsplit(self.address).path

    def ask(self, method, path, body=None, root=None, **headers):
        """The status and the text. A dict is sent as a form."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)
        body = urlencode(body) if isinstance(body, dict) else body
        connection.request(
            method, (root or self.root) + path, body, {k.replace("_", "-"): v for k, v in headers.items()}
        )
        reply = connection.getresponse()
        answer = reply.status, reply.read().decode()
        connection.close()
        return answer

    def upload(self, name, content, **more):
        return self.ask("PUT", "upload?" + urlencode({"name": name, **more}), content)


@contextmanager
def served(folder, command=(sys.executable, "-m", "inventory_tf"), **options):
    words = [*map(str, command), "serve", str(folder), "--port", "0", "--no-browser"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield Served(process, folder)
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(60)
            finally:
                process.kill()
