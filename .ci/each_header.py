#!/usr/bin/python3
"""Compiles each header alone, and checks that a released one still provides its names.

usage: each_header.py [HEADER...] -- COMPILER FLAG...     A header is named as core/types.hpp.

A header that follows others which it includes anyway is shown nothing more than it would see alone.
So one translation unit checks a whole chain of headers, each of which includes the one before.
"""

import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

LIBRARY = Path("include/qbmax")
INCLUDE = re.compile(r'^#include "qbmax/(.+)"', re.MULTILINE)
HEADER_ONLY_BLOCK = re.compile(r"^#ifndef QBMAX_COMPILED\n((?:#include .*\n)*)#endif", re.MULTILINE)
CODE_OR_CONDITION = re.compile(r"^(?:namespace|#if)", re.MULTILINE)


@cache
def text_of(header: str) -> str:
    path = LIBRARY / header
    return path.read_text(encoding="utf-8") if path.is_file() else ""


def closure(header: str, includes: Callable[[str], list[str]]) -> set[str]:
    reached, waiting = set(), [header]
    while waiting:
        if (each := waiting.pop()) not in reached:
            reached.add(each)
            waiting += includes(each)
    return reached


@cache
def may_include(header: str) -> set[str]:
    return closure(header, lambda each: INCLUDE.findall(text_of(each)))


def surely_includes(header: str, compiled: bool) -> set[str]:
    """The headers that come before this one's own code."""

    def leading(each: str) -> list[str]:
        text = HEADER_ONLY_BLOCK.sub("" if compiled else r"\1", text_of(each))
        return INCLUDE.findall(CODE_OR_CONDITION.split(text)[0])

    return {each for each in closure(header, leading) if header not in may_include(each)}


def chains(headers: list[str], compiled: bool) -> Iterator[list[str]]:
    """Each header once, in lists that run from the included to the including."""
    left = sorted(headers, key=lambda each: -len(may_include(each)))
    while left:
        chain = [left[0]]
        while below := surely_includes(chain[0], compiled).intersection(left):
            chain.insert(0, min(below, key=left.index))
        left = [each for each in left if each not in chain]
        yield chain


def released_names() -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for table in Path("tests/compatibility").glob("*_headers.txt"):
        for line in table.read_text(encoding="utf-8").splitlines():
            if not line.startswith("#"):
                header, *provided = line.split()
                names.setdefault(header, []).extend(provided)
    return names


def use_of(header: str, names: list[str]) -> str:
    uses = "".join(f"using {'' if '::' in name else 'qbmax::'}{name};\n" for name in names)
    return f'#include <qbmax/{header}>\n#line 1 "{header} alone"\nnamespace use {{\n{uses}}}\n'


def main() -> None:
    if "--" not in sys.argv:
        sys.exit(__doc__)
    split = sys.argv.index("--")
    compiler = sys.argv[split + 1 :]
    released = released_names()
    present = {str(path.relative_to(LIBRARY)) for path in LIBRARY.rglob("*.hpp")}
    headers = sys.argv[1:split] or sorted(present | released.keys())
    # A user of qbmax::compiled gets fewer includes, and must get the same names.
    switched = [
        header
        for header in released.keys() & headers
        if any("QBMAX_COMPILED" in text_of(each) for each in may_include(header))
    ]

    failures = 0
    with tempfile.TemporaryDirectory() as work:
        eigen = Path(work) / "eigen.hpp"
        eigen.write_text("#include <Eigen/Core>\n", encoding="utf-8")
        pch = eigen.with_suffix(".pch")
        subprocess.run([*compiler, "-fpch-instantiate-templates", eigen, "-o", pch], check=True)
        for group, flags in ((headers, []), (sorted(switched), ["-DQBMAX_COMPILED"])):
            command = [*compiler, *flags, "-include-pch", str(pch), "-fsyntax-only", "-xc++", "-"]
            for chain in chains(group, compiled=bool(flags)):
                code = "".join(use_of(header, released.get(header, [])) for header in chain)
                failed = subprocess.run(command, input=code, text=True, check=False).returncode != 0
                print("FAILED " if failed else "ok     ", *flags, *chain, flush=True)
                failures += failed
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
