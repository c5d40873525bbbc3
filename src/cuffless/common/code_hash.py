"""Hashes and versions of the code, which name it even between releases."""

import ast
import platform
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from importlib.util import find_spec, resolve_name
from pathlib import Path

import cuffless
from cuffless.common.files import hash_file, hash_files, hash_text
from cuffless.common.plugins import import_object

PACKAGE = Path(cuffless.__file__).parent
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()
_LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "numba",
    "scikit-learn",
    "xgboost",
    "xgboost-cpu",
    "pywavelets",
    "wfdb",
)


@cache
def library_versions() -> dict[str, str]:
    versions = {"cuffless": cuffless.__version__, "python": ".".join(platform.python_version_tuple()[:2])}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions


@cache
def hash_package(*parts: str) -> str:
    """Of the package's Python files, or of the given files and folders in it."""
    roots = [PACKAGE / part for part in parts] or [PACKAGE]
    return hash_files(
        path for root in roots for path in ([root] if root.is_file() else sorted(root.rglob("*.py")))
    )


def hash_plugins(folder: str | None) -> str:
    return hash_files(sorted(Path(folder).rglob("*.py")) if folder else [])


def hash_named_code(dotted_names: Iterable[str], plugins: str | None) -> str:
    """Of other people's code: each named object's module, and whatever that imports, directly or not.

    An installed library counts by its version, and a user's module by its source, wherever it lies.
    """
    sources, libraries = find_named_code(dotted_names)
    inside = plugins and any(path.is_relative_to(Path(plugins).resolve()) for path in sources)
    return hash_text(hash_files(sources), *libraries, hash_plugins(plugins if inside else None))


def find_named_code(dotted_names: Iterable[str]) -> tuple[list[Path], list[str]]:
    """The source files of the user's modules, and the name and version of each library."""
    sources, libraries, seen = dict[str, Path](), set[str](), set[str]()
    waiting = []
    for name in dotted_names:
        import_object(name)
        waiting.append(name.rpartition(".")[0])
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in seen or top == "cuffless" or not (path := _locate(name)):
            continue
        seen.add(name)
        if {"site-packages", "dist-packages"} & set(path.parts):
            libraries.add(f"{top} {_library_version(top)} {hash_file(path)}")
        elif not path.is_relative_to(_STANDARD_LIBRARY):
            sources[name] = path
            waiting += [name.rpartition(".")[0], *_imports(name, path)]
    return [sources[name] for name in sorted(sources)], sorted(libraries)


def _locate(module: str) -> Path | None:
    """Without importing it, since a module may import it only later, or never."""
    top, *parts = module.split(".")
    spec = None
    with suppress(ImportError, ValueError):
        spec = find_spec(top)
    for part in parts:
        spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
    return Path(spec.origin).resolve() if spec and spec.origin and spec.has_location else None


def _imports(module: str, path: Path) -> Iterator[str]:
    """All that may be a module in its import statements, those within functions too."""
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    with suppress(SyntaxError, ValueError, ImportError):  # It is compiled, or cannot be imported either.
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), package)
                yield from (source, *(f"{source}.{alias.name}" for alias in node.names))


@cache
def _library_version(package: str) -> str:
    """From the module where possible, since finding a package's distribution takes a tenth of a second."""
    try:
        return str(import_module(package).__version__)
    except (ImportError, AttributeError):
        return " ".join(map(version, packages_distributions().get(package, ())))
