"""Build the wheel, install it outside the checkout, and solve and serve from there."""

import json
import os
import shutil
import socket
import subprocess
import sys
import sysconfig
import tempfile
import time
import urllib.request
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OPEN_EVERY_PAGE = """
import pathlib, sys, uavnoma
from streamlit.testing.v1 import AppTest
app = pathlib.Path(uavnoma.__file__).parent / "_app"
assert app.is_relative_to(sys.prefix), f"{app} is not the installed copy"
pages = sorted(app.glob("pages/*.py"))
assert pages
test = AppTest.from_file(str(app / "app.py"), default_timeout=120).run()
for page in pages:
    test.switch_page(f"pages/{page.name}").run()
    assert not test.exception, (page.name, test.exception)
"""


def install(folder: Path) -> Path:
    """Install the wheel in a new environment, and give that environment's programs."""
    subprocess.run(
        [sys.executable, "-m", "build", "--outdir", folder, ROOT],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    (wheel,) = folder.glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    assert "uavnoma/_app/.streamlit/config.toml" in names
    assert not [name for name in names if "secrets" in name or "__pycache__" in name]

    environment = folder / "environment"
    venv.create(environment, with_pip=True)
    programs = environment / "bin"
    subprocess.run([programs / "pip", "install", "--quiet", "--no-deps", wheel], check=True)
    # Borrow the dependencies, which are over a gigabyte. A folder named in a .pth file does not
    # have its own .pth files read, so the checkout stays off the path.
    (packages,) = environment.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    # Compiled kernels are found by their content, so the checkout's serve here too.
    for kernel in ROOT.glob("uavnoma/**/*.nbc"):
        copy = packages / kernel.relative_to(ROOT)
        copy.parent.mkdir(exist_ok=True)
        shutil.copy(kernel, copy)
    return programs


def check_solve(programs: Path) -> None:
    subprocess.run([programs / "uavnoma", "new", "--users", "6", "-o", "drop.json"], check=True)
    lines = subprocess.check_output([programs / "uavnoma", "solve", "drop.json", "--json"])
    feasible = {r["algorithm"] for r in map(json.loads, lines.splitlines()) if r["feasible"]}
    assert {"iaspo", "joint"} <= feasible, feasible


def check_app(programs: Path) -> None:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [programs / "uavnoma", "app", "--port", str(port), "--server.headless", "true"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            wait_until_healthy(port)
        finally:
            server.terminate()
    subprocess.run([programs / "python", "-c", OPEN_EVERY_PAGE], check=True)


def wait_until_healthy(port: int) -> None:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for _ in range(240):
        try:
            direct.open(f"http://127.0.0.1:{port}/_stcore/health", timeout=5).close()
        except OSError:
            time.sleep(0.5)
        else:
            return
    raise SystemExit("uavnoma app did not start")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["UAVNOMA_HOME"] = str(Path(folder) / "home")
        programs = install(Path(folder))
        check_solve(programs)
        check_app(programs)
    print("The wheel installs, solves and serves outside the checkout.")


if __name__ == "__main__":
    main()
