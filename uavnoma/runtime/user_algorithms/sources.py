"""Which modules are a researcher's own, and what their files hold."""

import ast
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path

from uavnoma.engine_source import imported_modules

# Code that uses these may import any module that one of its strings names.
DYNAMIC_IMPORTERS = {"import_module", "__import__"}


def locate(name: str) -> ModuleSpec | None:
    """Where a module is, or would be imported from. No code is run to find out."""
    if spec := getattr(sys.modules.get(name), "__spec__", None):
        return spec if isinstance(spec, ModuleSpec) else None
    parent, _, _ = name.rpartition(".")
    try:
        if not parent:
            return find_spec(name)
        package = locate(parent)
        folders = package and package.submodule_search_locations
        return PathFinder.find_spec(name, list(folders)) if folders else None
    except (ImportError, ValueError, KeyError):
        return None


def is_user_module(name: str) -> bool:
    """Whether a module lies outside Python, its installed packages and uavnoma."""
    if name == "__main__":
        return True
    spec = None if name.partition(".")[0] == "uavnoma" else locate(name)
    if spec is None:
        return False
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or []
    return any(not _is_installed(Path(str(place))) for place in places)


def installed_version(name: str) -> str:
    """Changes when the installed module, or the package that it belongs to, is replaced."""
    package = name.partition(".")[0]
    if package == "uavnoma" or package in sys.stdlib_module_names:
        return name
    files = [_file_of(each) for each in (package, name)]
    stats = [file.stat() for file in files if file]
    return f"{name} {[(stat.st_size, stat.st_mtime_ns) for stat in stats]}"


def file_digest(name: str) -> str:
    """A hash of a module's file; empty if it has none."""
    file = _file_of(name)
    return hashlib.sha256(file.read_bytes()).hexdigest() if file else ""


def module_versions(names: set[str]) -> dict[str, str]:
    """What identifies each module, and all that a researcher's module imports, in functions too."""
    versions: dict[str, str] = {}
    waiting = set(names)
    while waiting:
        name = waiting.pop()
        # Editing the rest of a script, such as its number of drops, keeps the results.
        if name in versions or name in ("", "__main__") or locate(name) is None:
            continue
        waiting.add(name.rpartition(".")[0])
        if not is_user_module(name):
            versions[name] = installed_version(name)
        elif file := _file_of(name):
            versions[name] = file_digest(name)
            if file.suffix == ".py":
                package = name if file.stem == "__init__" else name.rpartition(".")[0]
                waiting.update(_imports(file.read_bytes(), package))
    return versions


def _imports(source: bytes, package: str) -> Iterator[str]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return
    dynamic = any(importer.encode() in source for importer in DYNAMIC_IMPORTERS)
    for node in nodes:
        yield from imported_modules(node, package)
        if dynamic and isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def _file_of(name: str) -> Path | None:
    spec = locate(name)
    file = Path(str(spec.origin)) if spec and spec.has_location else None
    return file if file and file.is_file() else None


def _is_installed(path: Path) -> bool:
    return any(path.resolve().is_relative_to(folder) for folder in _install_folders())


@cache
def _install_folders() -> tuple[Path, ...]:
    paths = sysconfig.get_paths()
    folders = [paths[name] for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    # On Windows, `site` also lists the environment's own root, which may hold anything.
    folders += [each for each in site.getsitepackages() if each.endswith("-packages")]
    return tuple(Path(folder).resolve() for folder in (*folders, site.getusersitepackages()))
