"""The source that a module rests on: its own, and that of what it imports from its package.

A kernel can compile in only what its module's globals lead to. So this covers other files' kernels,
intrinsics and constants alike. Imports inside functions or under ``TYPE_CHECKING`` make no globals,
and do not count. Nor does a folder's ``__init__.py``, unless something is imported from it.
"""

import ast
import functools
import hashlib
import pkgutil
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.util import resolve_name
from typing import NamedTuple

_FIRST_DEFINITION = re.compile(rb"^(?:def |class |@)", re.MULTILINE)
_IMPORT = re.compile(rb"import\b")


class _Source(NamedTuple):
    digest: bytes
    imports: set[str]  # dotted names in the same package, of which some are not modules


@functools.cache
def source_digest(module: str) -> str | None:
    """Return a digest of the source of `imported_modules`, or None if there is no source."""
    sources = _sources(module)
    joined = b"".join(name.encode() + sources[name].digest for name in sorted(sources))
    return hashlib.sha256(joined).hexdigest()[:16] if sources else None


def imported_modules(module: str) -> set[str]:
    """Return a module and all that it imports from its package, directly or through others."""
    return set(_sources(module))


def _sources(module: str) -> dict[str, _Source]:
    found, pending = {}, [module]
    while pending:
        name = pending.pop()
        if name not in found and (source := _read(name)) is not None:
            found[name] = source
            pending += source.imports
    return found


@functools.cache
def _read(module: str) -> _Source | None:
    """Read a module's source, from a folder or an archive. None if it is no module with source."""
    top, *path = module.split(".")
    places = {"/".join([*path, "__init__.py"]): module}  # file, and what a relative import is to
    if path:
        places["/".join(path) + ".py"] = module.rpartition(".")[0]
    for file, package in places.items():
        try:
            text = pkgutil.get_data(top, file)
        except (OSError, ValueError):
            continue
        if text is not None:
            names = _imports(_parse_imports(text).body, package)
            inside = {name for name in names if name.partition(".")[0] == top}
            return _Source(hashlib.sha256(text).digest(), inside)
    return None


def _parse_imports(text: bytes) -> ast.Module:
    """Parse as much as holds every import. That is usually the head, a tenth of the work."""
    body = _FIRST_DEFINITION.search(text)
    if body and not _IMPORT.search(text, body.start()):
        with suppress(SyntaxError):  # the cut fell inside a string
            return ast.parse(text[: body.start()])
    return ast.parse(text)


def _imports(nodes: Iterable[ast.AST], package: str) -> Iterator[str]:
    """Yield the dotted names that these statements import when their module runs."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            yield origin
            yield from (f"{origin}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING"):
            yield from _imports(node.orelse, package)
        elif not isinstance(node, ast.FunctionDef | ast.expr):
            yield from _imports(ast.iter_child_nodes(node), package)
