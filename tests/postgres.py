"""A real PostgreSQL server for one test, on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import quote

import psycopg

from tests.boards import until

PASSWORD = "k3yStone@w0rdy/7"


class Postgres:
    @staticmethod
    def programs():
        if os.name == "nt":  # The server is started and stopped in Unix's way.
            return None
        found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), *filter(None, [shutil.which("initdb")])]
        return Path(found[-1]).parent if found else None

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp())
        self.options = {"cwd": self.folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        (self.folder / "password").write_text(PASSWORD, "utf-8")
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            self.options["user"] = "nobody"
            shutil.chown(self.folder, "nobody")
        settings = ["-D", "data", "-U", "plant", "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "--no-sync"]
        subprocess.run([self.programs() / "initdb", *settings, "--no-locale"], check=True, **self.options)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"postgresql://plant:{quote(PASSWORD, safe='')}@127.0.0.1:{self.port}/postgres"
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        settings = ["-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-F"]
        self.process = subprocess.Popen([self.programs() / "postgres", *settings], **self.options)
        until(self.answers, 30)

    def answers(self):
        try:
            return self.run("select 1")
        except psycopg.OperationalError:
            return None

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        self.process.wait()

    def run(self, statement, *rows):
        with psycopg.connect(self.url) as connection:
            for values in rows or [None]:
                cursor = connection.execute(statement, values)
            return cursor.description and cursor.fetchall()
