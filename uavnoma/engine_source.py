"""The engine's source as it was when uavnoma was imported, and digests of it.

Stored answers are keyed on these digests, so that an edit is never answered from old results.
The files are read at once, which takes a few milliseconds, because they may be edited later while
this process goes on running what it loaded. They are parsed only when a digest is asked for.
"""

import ast
import hashlib
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(__file__).parent
# These ask for answers, carry them or show them. All else is the engine, new modules included.
_NOT_ENGINE = {
    *("__main__.py", "_app", "app_folder.py", "cli", "dashboard"),
    *("figures", "formats", "runtime", "studies"),
}


class _Parsed(NamedTuple):
    digest: str
    imports: frozenset[str]


class EngineSource:
    """The engine's modules, read from disk now."""

    def __init__(self) -> None:
        self._paths: dict[str, Path] = {}
        self._stamps: dict[Path, tuple[int, ...]] = {}
        self._texts: dict[str, bytes] = {}
        self._parsed: dict[str, _Parsed] = {}
        self._parsing = threading.Lock()
        for path in sorted(_engine_files()):
            parts = ("uavnoma", *path.relative_to(_PACKAGE).with_suffix("").parts)
            if all(map(str.isidentifier, parts)):  # Not an editor's lock file or backup.
                module = ".".join(parts).removesuffix(".__init__")
                self._paths[module], self._stamps[path] = path, _stamp(path)
                self._texts[module] = path.read_bytes()

    def is_touched(self) -> bool:
        """Whether any of the files has been written since, even if with the same content."""
        return any(_stamp(path) != stamp for path, stamp in self._stamps.items())

    @cached_property
    def text_digest(self) -> str:
        """A hash of the files as they are. It needs no parsing; equal texts are equal code."""
        return _hash(f"{module} {text!r}" for module, text in self._texts.items())

    @cached_property
    def digest(self) -> str:
        """A hash of all the code, whatever its comments, docstrings and layout."""
        return self.digest_of(self._texts)

    def digest_of(self, modules: Iterable[str]) -> str:
        """The same for some of the modules."""
        return _hash(f"{module} {self._parse(module).digest}" for module in sorted(modules))

    def used_by(self, start: str, without: tuple[str, ...] = ()) -> set[str]:
        """A module or package, and all that it imports, directly or not, in functions too.

        Imports of the modules and packages in `without` are not followed.
        """
        used: set[str] = set()
        waiting = [module for module in self._texts if _is_within(module, start)]
        while waiting:
            module = waiting.pop()
            left_out = any(_is_within(module, each) for each in without)
            if module in self._texts and module not in used and not left_out:
                used.add(module)
                waiting += self._parse(module).imports
                # Importing a module runs its package. The root only gathers the public names.
                if (package := module.rpartition(".")[0]) != "uavnoma":
                    waiting.append(package)
        return used

    def _parse(self, module: str) -> _Parsed:
        with self._parsing:
            if module not in self._parsed:
                is_package = self._paths[module].stem == "__init__"
                package = module if is_package else module.rpartition(".")[0]
                self._parsed[module] = _parse(self._texts[module], package)
            return self._parsed[module]


def imported_modules(node: ast.AST, package: str) -> Iterator[str]:
    """The modules that a statement in `package` may load: `from a import b` may load `a.b`."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        with suppress(ImportError):  # A relative import that leads nowhere.
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def _engine_files() -> Iterator[Path]:
    yield _PACKAGE / "runtime" / "tasks.py"  # It calls the solvers, and shapes what is stored.
    for entry in _PACKAGE.iterdir():
        if entry.name not in _NOT_ENGINE:
            yield from [entry] if entry.suffix == ".py" else entry.rglob("*.py")


def _parse(text: bytes, package: str) -> _Parsed:
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):  # Whatever imports it will say what is wrong.
        return _Parsed(_hash([repr(text)]), frozenset())
    imports: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            if ast.get_docstring(node, clean=False) is not None:
                del node.body[0]
        elif isinstance(node, ast.Constant) and str(node.value).startswith("uavnoma."):
            imports.add(str(node.value).partition(":")[0])  # Imported by name, on first use.
        elif isinstance(node, ast.stmt):
            imports.update(imported_modules(node, package))
    return _Parsed(_hash([ast.dump(tree)]), frozenset(imports))


def _is_within(module: str, package: str) -> bool:
    return f"{module}.".startswith(f"{package}.")


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _hash(lines: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


LOADED = EngineSource()
