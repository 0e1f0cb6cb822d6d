"""Resolve the dependencies from wheels alone for each platform that the README names."""

import os
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parent.parent
DARWIN_OF_MACOS = {13: 22, 14: 23, 15: 24}


class Platform(NamedTuple):
    target: str  # As uv names it
    pythons: tuple[str, ...]
    macos: int | None = None
    pinned: bool = True  # Whether requirements.txt installs there too


PLATFORMS = (
    Platform("x86_64-manylinux_2_28", ("3.11", "3.14")),
    Platform("aarch64-manylinux_2_28", ("3.11", "3.14")),
    Platform("x86_64-pc-windows-msvc", ("3.11", "3.14")),
    Platform("aarch64-apple-darwin", ("3.11", "3.14"), macos=15),
    Platform("aarch64-apple-darwin", ("3.11", "3.14"), macos=14, pinned=False),
    Platform("aarch64-apple-darwin", ("3.11", "3.12"), macos=13, pinned=False),
    Platform("x86_64-apple-darwin", ("3.11", "3.13"), macos=15, pinned=False),
    Platform("x86_64-apple-darwin", ("3.11", "3.13"), macos=13, pinned=False),
)


def for_macos(lines: list[str], macos: int | None) -> str:
    """uv leaves `platform_version` empty, so the markers on it are settled here."""
    version = f"Darwin Kernel Version {DARWIN_OF_MACOS[macos]}.0.0" if macos else ""

    def applies(line: str) -> bool:
        marker = Requirement(line).marker
        return "platform_version" not in line or marker.evaluate({"platform_version": version})

    return "\n".join(filter(applies, lines))


def resolves(platform: Platform, python: str, lines: list[str]) -> bool:
    flags = [
        "--only-binary=:all:",
        "--python-platform",
        platform.target,
        "--python-version",
        python,
    ]
    run = subprocess.run(
        [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "-", *flags],
        input=for_macos(lines, platform.macos),
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": f"{platform.macos or 15}.0"},
        capture_output=True,
        text=True,
        check=False,
    )
    if run.returncode:
        print(f"{platform.target}, macOS {platform.macos}, Python {python}:\n{run.stderr}")
    return run.returncode == 0


def main() -> int:
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    pinned = (ROOT / "requirements.txt").read_text().splitlines()
    with ThreadPoolExecutor(4) as pool:  # The time goes on waiting for the package index.
        runs = [
            pool.submit(resolves, platform, python, declared + pinned * platform.pinned)
            for platform in PLATFORMS
            for python in platform.pythons
        ]
    outcomes = [run.result() for run in runs]
    print(f"The dependencies resolve from wheels for {sum(outcomes)} of {len(outcomes)} platforms.")
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    raise SystemExit(main())
