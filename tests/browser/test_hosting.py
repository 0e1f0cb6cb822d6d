"""The files in deploy/, used as the hosting page says, with only paths and ports changed."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import closing, contextmanager
from http.client import HTTPConnection

import pytest
from playwright.sync_api import expect

from tests.browser import logging_in
from tests.browser.driving import enter, go_to, save_and_share, visit
from tests.browser.serving import free_port, wait_until_healthy
from tests.support import ROOT
from tests.waiting import wait_until

WEBSOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


@contextmanager
def running(command, **arguments):
    with subprocess.Popen(command, **arguments) as process:
        try:
            yield process
        finally:
            process.terminate()


def nginx_command(folder, public_port, private_port):
    nginx = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    if not (nginx and shutil.which("openssl")):
        required = os.environ.get("UAVNOMA_REQUIRE_BROWSER") == "1"
        (pytest.fail if required else pytest.skip)("nginx and openssl are not both installed")
    certify = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost"
    files = "-keyout privkey.pem -out fullchain.pem"
    subprocess.run(f"{certify} {files}".split(), cwd=folder, check=True, capture_output=True)

    site = (ROOT / "deploy" / "nginx.conf").read_text()
    site = site.replace("listen 443", f"listen 127.0.0.1:{public_port}")
    site = site.replace(":8501", f":{private_port}").replace("/etc/ssl/uavnoma", str(folder))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    main = f"daemon off; pid {folder}/nginx.pid; events {{}}"
    (folder / "nginx.conf").write_text(f"{main} http {{ access_log off; {scratch}\n{site} }}")
    return [nginx, "-e", "stderr", "-c", folder / "nginx.conf"]


@contextmanager
def service(folder, port):
    unit = (ROOT / "deploy" / "uavnoma.service").read_text()
    unit = unit.replace("/opt/uavnoma/.venv/bin/uavnoma", f"{sys.executable} -m uavnoma")
    unit = unit.replace("8501", str(port)).replace("/etc/uavnoma", str(folder))
    unit = unit.replace("/var/lib/uavnoma", str(folder / "home"))
    environment = {**os.environ, **dict(re.findall(r"(?m)^Environment=(UAVNOMA_\w+)=(.*)", unit))}
    command = shlex.split(re.search(r"(?m)^ExecStart=(.*)", unit)[1])
    with running(command, env=environment, cwd=folder) as process:
        assert wait_until_healthy(process, f"http://127.0.0.1:{port}/uavnoma")
        yield environment
    assert process.returncode == 0


def statuses(port, host, base_path=""):
    """How the server on a loopback port answers a page and a WebSocket with this Host header."""
    found = []
    for route, headers in ("", {}), ("_stcore/stream", WEBSOCKET):
        with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
            connection.request("GET", f"{base_path}/{route}", headers={**headers, "Host": host})
            found.append(connection.getresponse().status)
    return found


def test_the_default_server_opens_a_browser_refuses_a_foreign_host_and_stops_cleanly(tmp_path):
    port, opened, log = free_port(), tmp_path / "opened", tmp_path / "log"
    command = [sys.executable, "-m", "uavnoma", "app", f"--port={port}", "--server.headless=false"]
    # Streamlit looks after files in the home folder of someone who is at the screen.
    environment = {**os.environ, "HOME": str(tmp_path), "BROWSER": f"sh -c 'echo %s > {opened}'"}
    with log.open("w") as output, running(command, env=environment, stderr=output) as process:
        assert wait_until_healthy(process, f"http://127.0.0.1:{port}")
        assert statuses(port, f"localhost:{port}") == [200, 101]
        assert statuses(port, f"foreign.example:{port}") == [403, 403]
        wait_until(lambda: opened.exists() and opened.read_text())
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    assert opened.read_text().strip() == f"http://127.0.0.1:{port}/"
    assert "--server.allowedHosts 'foreign.example'" in log.read_text()


def test_the_service_answers_to_the_host_name_of_its_login_alone(tmp_path):
    port, host = free_port(), "planning.example.org"
    secrets = logging_in.secrets_for(f"https://{host}/uavnoma", "http://127.0.0.1:1")
    (tmp_path / "secrets.toml").write_text(secrets)
    with service(tmp_path, port):
        assert statuses(port, host, "/uavnoma") == [200, 101]
        assert statuses(port, "foreign.example", "/uavnoma") == [403, 403]


def test_the_service_outlives_a_worker_that_runs_out_of_memory():
    assert "OOMPolicy=continue" in (ROOT / "deploy" / "uavnoma.service").read_text().splitlines()


def test_login_links_and_a_restored_backup_behind_nginx(new_page, tmp_path):
    public_port, private_port = free_port(), free_port()
    url, backup = f"https://127.0.0.1:{public_port}/uavnoma", tmp_path / "backup.sqlite3"
    nginx = nginx_command(tmp_path, public_port, private_port)
    with logging_in.running_provider() as provider, running(nginx):
        (tmp_path / "secrets.toml").write_text(logging_in.secrets_for(url, provider))
        with service(tmp_path, private_port) as environment:
            page = new_page(ignore_https_errors=True)
            visit(page, url)
            logging_in.log_in(page, logging_in.OWNER)
            cookies = {each["name"]: each["secure"] for each in page.context.cookies(url + "/")}
            assert cookies["_streamlit_user"]
            assert all(cookies.values())
            assert page.request.get(f"{url}/media/missing.json").status == 404
            outsider = new_page(ignore_https_errors=True)
            assert outsider.request.get(f"{url}/media/missing.json").status == 403
            go_to(page, "Scenario")
            enter(page, "Bandwidth (MHz)", 55)
            link = save_and_share(page, "Behind the proxy")
            assert link.startswith(f"{url}/Scenario?")
            back_up = [sys.executable, "-m", "uavnoma", "store", "backup", backup]
            subprocess.run(back_up, env=environment, check=True)
            page.close()

        (tmp_path / "home").rename(tmp_path / "home.old")
        (tmp_path / "home").mkdir()
        shutil.copy(backup, tmp_path / "home" / "store.sqlite3")
        with service(tmp_path, private_port):
            page = new_page(ignore_https_errors=True)
            visit(page, link)
            logging_in.log_in(page, logging_in.COLLEAGUE)
            field = page.get_by_role("spinbutton", name="Bandwidth (MHz)")
            expect(field).to_have_value(re.compile(r"^55\b"))
