"""Which modules are a researcher's own, and what their files hold."""

import ast
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path

_DYNAMIC_IMPORTERS = {"import_module", "__import__"}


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


def is_loose(name: str) -> bool:
    """Whether a module lies outside Python, its installed packages and uavnoma."""
    if name == "__main__":
        return True
    spec = None if name.partition(".")[0] == "uavnoma" else locate(name)
    if spec is None:
        return False
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or []
    return any(not _is_installed(Path(str(place))) for place in places)


def install_mark(name: str) -> str:
    """Changes when the installed module, or the package that it belongs to, is replaced."""
    package = name.partition(".")[0]
    if package == "uavnoma" or package in sys.stdlib_module_names:
        return name
    files = [_file_of(each) for each in (package, name)]
    stats = [file.stat() for file in files if file]
    return f"{name} {[(stat.st_size, stat.st_mtime_ns) for stat in stats]}"


def file_mark(name: str) -> str:
    """A hash of a module's file; empty if it has none."""
    file = _file_of(name)
    return hashlib.sha256(file.read_bytes()).hexdigest() if file else ""


def source_marks(names: set[str]) -> dict[str, str]:
    """A mark for each module, and for all that the loose ones import, in functions too."""
    marks: dict[str, str] = {}
    waiting = set(names)
    while waiting:
        name = waiting.pop()
        # Editing the rest of a script, such as its number of drops, keeps the results.
        if name in marks or name in ("", "__main__") or locate(name) is None:
            continue
        waiting.add(name.rpartition(".")[0])
        if not is_loose(name):
            marks[name] = install_mark(name)
        elif file := _file_of(name):
            marks[name] = file_mark(name)
            if file.suffix == ".py":
                package = name if file.stem == "__init__" else name.rpartition(".")[0]
                waiting.update(_imports(file.read_bytes(), package))
    return marks


def imported_names(module: str, members: tuple[str, ...], level: int, package: str) -> list[str]:
    """The modules that an import statement may load: `from a import b` may load `a.b`."""
    try:
        base = resolve_name("." * level + module, package)
    except ImportError:
        return []
    return [base, *(f"{base}.{member}" for member in members)]


def imports_by_name(names: set[str]) -> bool:
    """Whether code that uses these names may import a module that one of its strings names."""
    return bool(names & _DYNAMIC_IMPORTERS)


def _imports(source: bytes, package: str) -> Iterator[str]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return
    dynamic = any(importer.encode() in source for importer in _DYNAMIC_IMPORTERS)
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            members = tuple(alias.name for alias in node.names)
            yield from imported_names(node.module or "", members, node.level, package)
        elif dynamic and isinstance(node, ast.Constant) and isinstance(node.value, str):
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
