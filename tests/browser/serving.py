"""A real dashboard server on loopback."""

import atexit
import os
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress

import psutil

from tests.support import ROOT

START_LIMIT_S = 120


def free_port():
    """A port that nothing else is given, neither before a server starts nor while it restarts."""
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    port = holder.getsockname()[1]
    if sys.platform == "linux":  # Elsewhere, the server could not listen on it either.
        atexit.register(holder.close)
    else:
        holder.close()
    return port


def wait_until_healthy(process, url):
    """Whether the server at `url` answers before its process ends or the limit passes."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + START_LIMIT_S
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), direct.open(f"{url}/_stcore/health", timeout=5):
            return True
        time.sleep(0.1)
    return False


class Server:
    """`streamlit run app.py` with its own store. `options` are Streamlit's, by dotted name."""

    def __init__(self, home, *, env=None, options=None, port=None, cwd=None):
        self.home, self.port, self._cwd = home, port or free_port(), cwd or ROOT
        self._options = {"server.port": self.port, "server.headless": "true", **(options or {})}
        self._env = {
            **os.environ,
            "PYTHONPATH": str(ROOT),
            "UAVNOMA_HOME": str(home),
            **(env or {}),
        }
        sub_path = self._options.get("server.baseUrlPath", "").strip("/")
        self.url = f"http://127.0.0.1:{self.port}/{sub_path}".rstrip("/")
        self.log = home.with_name(f"{home.name}.log")
        self._start()

    def restart(self):
        """Kill the server without warning, and start another on the same port and store."""
        self.stop()
        self._start()

    def stop(self):
        """Kill the server and its workers."""
        if self._process.poll() is None:
            server = psutil.Process(self._process.pid)
            for process in [server, *server.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            self._process.wait()

    def _start(self):
        flags = [f"--{name}={value}" for name, value in self._options.items()]
        command = [sys.executable, "-m", "streamlit", "run", str(ROOT / "app.py"), *flags]
        with self.log.open("a") as log:
            self._process = subprocess.Popen(
                command, cwd=self._cwd, env=self._env, stdout=log, stderr=subprocess.STDOUT
            )
        if not wait_until_healthy(self._process, self.url):
            self.stop()
            raise RuntimeError(f"the dashboard did not start:\n{self.log.read_text()}")
