"""`uavnoma app`: start the dashboard, from a checkout or an installed package."""

import argparse
import os
import subprocess
import sys

from uavnoma.app_folder import APP_FOLDER

_STREAMLIT_OPTIONS = {
    "port": "server.port",
    "address": "server.address",
    "base_path": "server.baseUrlPath",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="the port to listen on (default: 8501)")
    parser.add_argument("--address", help="the address to listen on (default: loopback only)")
    parser.add_argument("--base-path", metavar="PATH", help="serve under this sub-path")
    parser.epilog = "Other flags, such as --theme.base dark, go to `streamlit run`."
    parser.set_defaults(passed_on=[])


def run(arguments: argparse.Namespace) -> int:
    command = [sys.executable, "-m", "streamlit", "run", str(APP_FOLDER / "app.py")]
    for name, option in _STREAMLIT_OPTIONS.items():
        if (value := getattr(arguments, name)) is not None:
            command.append(f"--{option}={value}")
    command += arguments.passed_on
    if os.name == "posix":
        os.execv(sys.executable, command)  # Signals then reach the server itself.
    return subprocess.call(command)
