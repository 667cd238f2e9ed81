#!/usr/bin/python3
"""Generates the API reference with Doxygen, and fails if a public name has no comment.

Doxygen's own warnings pass over enumerators, concepts and more, so the check reads its XML.
"""

import argparse
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, parse

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
OPENING_COMMENT = re.compile(r"\A#pragma once\n\n((?://.*\n)+)\n")
# Doxygen takes overloads that differ only in a constraint for one, so it is shown the type itself.
FIXED_PARAMETER = re.compile(r"template <std::same_as<(\w+)> (\w+)(?: = \1)?>(\n[^{;]*?)\b\2\b")
TYPES = {"class", "struct", "union", "concept"}


@dataclass(frozen=True, order=True)
class Declaration:
    header: str
    line: int
    name: str
    commented: bool


def stage(include: Path, staged: Path) -> list[Path]:
    """Copies the headers, line for line, with each one's opening comment made Doxygen's."""
    copies = []
    for header in sorted(include.rglob("*.hpp")):
        text = FIXED_PARAMETER.sub(r"\3\1", header.read_text(encoding="utf-8"))
        if opening := OPENING_COMMENT.match(text):
            comment = re.sub("^//", "///", opening[1], flags=re.MULTILINE)
            text = f"\n/// @file\n{comment}\n{text[opening.end() :]}"
        copy = staged / header.relative_to(include)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(text, encoding="utf-8")
        copies.append(copy)
    return copies


def doxygen(staged: Path, headers: list[Path], **settings: str) -> None:
    inputs = [*headers, HERE / "front_page.dox"]
    lines = [
        (HERE / "Doxyfile").read_text(encoding="utf-8"),
        "INPUT = " + " ".join(f'"{path}"' for path in inputs),
        f'STRIP_FROM_PATH = "{staged}"',
        f'STRIP_FROM_INC_PATH = "{staged}"',
        f'OUTPUT_DIRECTORY = "{staged.parent}"',
        *(f"{name} = {value}" for name, value in settings.items()),
    ]
    if subprocess.run(["doxygen", "-"], input="\n".join(lines), text=True, check=False).returncode:
        sys.exit("Doxygen failed.")


def is_public(member: Element) -> bool:
    """Whether a member of a public scope is a name for users, as a defaulted function is not."""
    if member.get("kind") == "define":
        return member.findtext("name", "").startswith("QBMAX_VERSION")
    if member.get("kind") == "friend" and not member.findtext("argsstring"):
        return False
    defaulted = member.findtext("argsstring", "").endswith(("=default", "=delete"))
    return member.get("prot") != "private" and not defaulted


def declaration(element: Element, name: str, place: Element) -> Declaration:
    location = place.find("location")
    assert location is not None
    comments = [*element.findall("briefdescription"), *element.findall("detaileddescription")]
    commented = any(text.strip() for comment in comments for text in comment.itertext())
    return Declaration(location.attrib["file"], int(location.attrib["line"]), name, commented)


def public_declarations(xml: Path) -> Iterator[Declaration]:
    for entry in parse(xml / "index.xml").iterfind("compound"):
        scope = parse(xml / f"{entry.attrib['refid']}.xml").getroot()[0]
        prefix = "" if scope.get("kind") == "file" else f"{scope.findtext('compoundname')}::"
        if "detail::" in prefix or prefix.startswith("Eigen::") or scope.get("prot") == "private":
            continue
        if scope.get("kind") in TYPES:
            yield declaration(scope, prefix.removesuffix("::"), scope)
        for member in filter(is_public, scope.iter("memberdef")):
            name = prefix + member.findtext("name", "")
            yield declaration(member, name, member)
            for value in member.iterfind("enumvalue"):
                yield declaration(value, f"{name}::{value.findtext('name')}", member)


def version() -> str:
    text = (ROOT / "include/qbmax/version.hpp").read_text(encoding="utf-8")
    return ".".join(re.findall(r"#define QBMAX_VERSION_(?:MAJOR|MINOR|PATCH) (\d+)", text))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="check the comments; write no pages")
    parser.add_argument("--include", type=Path, default=ROOT / "include", help="the headers")
    parser.add_argument("--output", type=Path, default=ROOT / "build/docs")
    arguments = parser.parse_args()
    output = arguments.output.resolve()
    staged = output / "headers"
    for folder in (staged, output / "xml"):
        shutil.rmtree(folder, ignore_errors=True)

    doxygen(staged, stage(arguments.include, staged), GENERATE_XML="YES")
    declarations = sorted(set(public_declarations(output / "xml")))
    if not declarations:
        sys.exit(f"No public name was found in {arguments.include}.")

    if not arguments.check:
        shutil.rmtree(output / "html", ignore_errors=True)
        headers = [staged / header for header in sorted({each.header for each in declarations})]
        doxygen(staged, headers, GENERATE_HTML="YES", PROJECT_NUMBER=version())
        print(f"The reference is at {output / 'html/index.html'}")

    bare = [each for each in declarations if not each.commented]
    for each in bare:
        print(f"{each.header}:{each.line}: {each.name} has no /// comment")
    print(f"{len(declarations) - len(bare)} of {len(declarations)} public names have a comment.")
    sys.exit(1 if bare else 0)


if __name__ == "__main__":
    main()
