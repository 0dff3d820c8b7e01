"""Fails if the modules of a crate import from each other in a loop.

An import counts against the file that defines the item, through any re-exports, and a folder counts
as one towards its siblings. A module and its own parts may import from each other.
"""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate
from pathlib import Path

Route = tuple[str, ...]

INNER_MODULE = re.compile(r"^mod \w+ \{.*?^\}", re.MULTILINE | re.DOTALL)
USE = re.compile(r"^\s*(pub(?:\(\w+\))? )?use ([^;]+);", re.MULTILINE)
INLINE = re.compile(r"\b(?:crate|super)(?:::\w+)+")


@dataclass
class Module:
    file: Path
    code: str
    imports: list[Route] = field(default_factory=list)
    globs: list[Route] = field(default_factory=list)
    names: dict[str, Route] = field(default_factory=dict)


def routes(tree: str) -> Iterator[tuple[Route, str]]:
    """Each path in a `use` tree, with the name that it binds."""
    prefixes: list[Route] = [()]
    for text, mark in re.findall(r"([^{},]*)([{},]|$)", tree):
        path, _, alias = text.strip().partition(" as ")
        route = prefixes[-1] + tuple(filter(None, path.split("::")))
        if mark == "{":
            prefixes.append(route)
            continue
        if path:
            route = route[:-1] if path == "self" else route
            yield route, alias or route[-1]
        if mark == "}":
            prefixes.pop()


def read(source: Path) -> dict[Route, Module]:
    modules = {}
    for file in sorted(source.rglob("*.rs")):
        parts = file.relative_to(source).with_suffix("").parts
        code = re.sub(r"//.*", "", INNER_MODULE.sub("", file.read_text(encoding="utf-8")))
        module = Module(file, USE.sub("", code))
        for exported, tree in USE.findall(code):
            for route, name in routes(tree):
                module.names[name] = route
                if name == "*":
                    module.globs.append(route[:-1])
                if not exported or re.search(rf"\b{re.escape(name)}\b", module.code):
                    module.imports.append(route)
        module.imports += [tuple(path.split("::")) for path in INLINE.findall(module.code)]
        modules[parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts] = module
    return modules


def definer(modules: dict[Route, Module], here: Route, route: Route) -> Route | None:
    """The module that defines what `route` names, unless that is in another crate."""
    if route[0] not in ("crate", "self", "super") and (*here, route[0]) not in modules:
        return None
    for step in route:
        if step in ("crate", "self", "super"):
            here = {"crate": (), "self": here, "super": here[:-1]}[step]
        elif (*here, step) in modules:
            here = (*here, step)
        elif step in modules[here].names:
            return definer(modules, here, modules[here].names[step])
        else:
            homes = [definer(modules, here, glob) for glob in modules[here].globs]
            item = re.compile(rf"\b(struct|enum|trait|type|fn|const|static) {re.escape(step)}\b")
            return next((home for home in homes if home and item.search(modules[home].code)), here)
    return here


def find_loop(source: Path) -> list[Path]:
    modules = read(source)
    graph: TopologicalSorter[Path] = TopologicalSorter()
    for here, module in modules.items():
        for route in module.imports:
            there = definer(modules, here, route)
            for ours, theirs in zip(
                accumulate(zip(here)), accumulate(zip(there or ())), strict=False
            ):
                if ours != theirs:
                    graph.add(modules[ours].file, modules[theirs].file)
                    break
    try:
        graph.prepare()
    except CycleError as error:
        return list(reversed(error.args[1]))
    return []


def main() -> int:
    loops = [loop for source in sys.argv[1:] if (loop := find_loop(Path(source)))]
    for loop in loops:
        print("These modules import from each other in a loop:", *loop, sep="\n  ")
    return 1 if loops else 0


if __name__ == "__main__":
    sys.exit(main())
