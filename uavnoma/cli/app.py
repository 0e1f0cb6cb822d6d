"""`uavnoma app`: start the dashboard, from a checkout or an installed package."""

import argparse
import runpy
import signal
import sys

from uavnoma.app_folder import APP_FOLDER
from uavnoma.cli.terminal import EXIT_OK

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
    command = ["streamlit", "run", str(APP_FOLDER / "app.py")]
    for name, option in _STREAMLIT_OPTIONS.items():
        if (value := getattr(arguments, name)) is not None:
            command.append(f"--{option}={value}")
    sys.argv = command + arguments.passed_on
    # The server raises the signal that stopped it again once it has shut down, which is no failure.
    for stop in signal.SIGINT, signal.SIGTERM:
        signal.signal(stop, lambda *_: sys.exit(EXIT_OK))
    runpy.run_module("streamlit", run_name="__main__")
    return EXIT_OK
