"""The files in deploy/, used as the hosting page says, with only paths and ports changed."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.browser import logging_in
from tests.browser.driving import enter, go_to, save_and_share, visit
from tests.browser.serving import free_port, wait_until_healthy
from tests.support import ROOT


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
