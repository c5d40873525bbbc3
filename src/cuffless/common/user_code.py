"""A user's modules, read once, so that the code that runs is the code that a cache key names.

Python keeps a module as it was first imported, in a notebook as on a worker. So the source is read here, hashed, and
imported from that very text. A module that was imported from other text is imported again.
"""

import ast
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module, invalidate_caches
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.metadata import PackageNotFoundError, version
from importlib.util import resolve_name, spec_from_file_location
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

from cuffless.common.files import hash_file, hash_text

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()


class Source(NamedTuple):
    path: Path
    text: bytes


class UserCode(NamedTuple):
    """The study's folder of plugins, the user's modules by name, and the version of each library that they use."""

    plugins: Path | None = None
    modules: dict[str, Source] = {}
    libraries: dict[str, str] = {}


class _Loader(SourceFileLoader):
    """It passes over the bytecode cache, which overlooks an edit of the same length within one second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(_FINDER.code.modules[fullname].text, self.path)


class _Finder(MetaPathFinder):
    code = UserCode()

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if source := self.code.modules.get(fullname):
            return spec_from_file_location(fullname, source.path, loader=_Loader(fullname, str(source.path)))
        return None


_FINDER = _Finder()


def load_user_code(dotted_names: Iterable[str], plugins: str | None) -> str:
    """Make these objects importable as their files are now, and return a hash of all the code that they can run."""
    folder, names = Path(plugins).resolve() if plugins else None, list(dotted_names)
    folder = folder if folder and folder.is_dir() else None
    _put_on_path(folder)
    modules, libraries = find_modules(name.rpartition(".")[0] for name in names)
    if folder and any(source.path.is_relative_to(folder) for source in modules.values()):
        # A plugin may import its neighbours in ways that no import statement shows.
        files = (path.relative_to(folder).with_suffix("") for path in folder.rglob("*.py"))
        modules, libraries = find_modules([*modules, *libraries, *(".".join(file.parts) for file in files)])
    earlier, more = find_modules(_FINDER.code.modules)
    versions = {top: library_version(top) for top in {name.partition(".")[0] for name in libraries | more}}
    activate(UserCode(folder, earlier | modules, versions))
    return hash_text(
        *(f"{name} {modules[name].text.hex()}" for name in sorted(modules)),
        *(f"{versions[name.partition('.')[0]]} {hash_file(libraries[name])}" for name in sorted(libraries)),
        *(_pickled(name) for name in names if name.startswith("__main__.")),
    )


def active_code() -> UserCode:
    return _FINDER.code


def activate(code: UserCode) -> None:
    """From now on, import these modules from this text."""
    before = _FINDER.code.modules
    foreign = [name for name in code.modules.keys() - before if _may_differ(name, code.modules[name])]
    if foreign or any(code.modules.get(name) != source for name, source in before.items()):
        # All of them, since one may hold objects of another.
        for name in (*before, *foreign):
            sys.modules.pop(name, None)
    _put_on_path(code.plugins)
    _FINDER.code = code
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)


def find_modules(names: Iterable[str]) -> tuple[dict[str, Source], dict[str, Path]]:
    """These modules and all that the user's among them import: the user's sources, and the installed files."""
    modules, libraries, seen, waiting = dict[str, Source](), dict[str, Path](), {""}, list(names)
    while waiting:
        name = waiting.pop()
        if name in seen or name.partition(".")[0] in ("cuffless", "__main__"):
            continue
        seen.add(name)
        if not (path := _locate(name)):
            waiting.append(name.rpartition(".")[0])
        elif {"site-packages", "dist-packages"} & set(path.parts):
            libraries[name] = path
        elif path.is_relative_to(_STANDARD_LIBRARY):
            continue
        elif path.suffix != ".py":
            libraries[name] = path
        else:
            modules[name] = Source(path, path.read_bytes())
            waiting += [name.rpartition(".")[0], *_imports(name, modules[name])]
    return modules, libraries


@cache
def library_version(package: str) -> str:
    """Empty if it is not installed, or has none."""
    with suppress(PackageNotFoundError):
        return version(package)
    with suppress(ImportError):  # Its distribution has another name, as scikit-learn's has.
        return str(getattr(import_module(package), "__version__", ""))
    return ""


def _put_on_path(plugins: Path | None) -> None:
    """In the place of another study's folder."""
    if (other := _FINDER.code.plugins) != plugins and str(other) in sys.path:
        sys.path.remove(str(other))
    if plugins and str(plugins) not in sys.path:
        sys.path.append(str(plugins))
    invalidate_caches()


def _may_differ(name: str, source: Source) -> bool:
    """Whether the calling program has imported this module itself, and perhaps from other text."""
    if name not in sys.modules:
        return False
    import psutil

    file = Path(getattr(sys.modules[name], "__file__", None) or "").resolve()
    return file != source.path or not file.exists() or file.stat().st_mtime > psutil.Process().create_time()


def _locate(module: str) -> Path | None:
    """As a first import would, without importing it."""
    top, *parts = module.split(".")
    specs = (finder.find_spec(top, None) for finder in sys.meta_path if finder is not _FINDER)
    spec = next(filter(None, specs), None) if top else None
    for part in parts:
        spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
    return Path(spec.origin).resolve() if spec and spec.origin and spec.has_location else None


def _imports(module: str, source: Source) -> Iterator[str]:
    """All that may be a module in its import statements, those within functions too."""
    package = module if source.path.stem == "__init__" else module.rpartition(".")[0]
    with suppress(SyntaxError, ValueError, ImportError):  # Its import will say what is wrong.
        for node in ast.walk(ast.parse(source.text)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                origin = resolve_name("." * node.level + (node.module or ""), package)
                yield from (origin, *(f"{origin}.{alias.name}" for alias in node.names))


def _pickled(name: str) -> str:
    """What a script or a notebook defines has no module to read."""
    import cloudpickle

    return cloudpickle.dumps(getattr(sys.modules["__main__"], name.partition(".")[2], None)).hex()
