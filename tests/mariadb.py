"""A real MariaDB server for one test, on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pymysql

from tests.boards import until


class MariaDB:
    @staticmethod
    def program():
        return None if os.name == "nt" else shutil.which("mariadbd", path=f"{os.environ['PATH']}:/usr/sbin")

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp())
        (self.folder / "plant").mkdir()  # A folder is a database.
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"mysql+pymysql://plant@127.0.0.1:{self.port}/plant"
        settings = [f"--datadir={self.folder}", f"--socket={self.folder}/socket", f"--port={self.port}"]
        settings += ["--bind-address=127.0.0.1", "--skip-grant-tables", "--default-time-zone=+00:00"]
        settings += ["--innodb-log-file-size=8M", *["--user=root"] * (os.geteuid() == 0)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.process = subprocess.Popen([self.program(), "--no-defaults", *settings], **quiet)
        until(self.answers, 30)
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        shutil.rmtree(self.folder)

    def answers(self):
        try:
            return self.run("select 1")
        except pymysql.OperationalError:
            return None

    def run(self, statement, *rows):
        own = {"host": "127.0.0.1", "port": self.port, "user": "plant", "database": "plant", "autocommit": True}
        with pymysql.connect(**own) as connection, connection.cursor() as cursor:
            for values in rows or [None]:
                cursor.execute(statement, values)
            return list(cursor.fetchall())
