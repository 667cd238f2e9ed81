#!/usr/bin/python3
"""Joins programs into one translation unit, so that the library is instantiated once for all.

amalgamate.py lint FILE...       every source and header, for clang-tidy
amalgamate.py samples FILE...    a program that runs each .cpp file and each page's complete samples
amalgamate.py first PAGE         the first complete sample, as it stands
"""

import re
import sys
from dataclasses import dataclass
from pathlib import Path

INCLUDE = re.compile(r'^#include ([<"])(.+?)[>"].*$', re.MULTILINE)
MAIN = re.compile(r"^int main\(([^)]*)\).*?^(?=\})", re.MULTILINE | re.DOTALL)
FENCE = re.compile(r"^```cpp\n(.*?)^```", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Program:
    path: Path
    line: int
    text: str

    def includes(self) -> list[str]:
        """Its #include lines, valid from any folder. They must precede its namespace."""
        lines = []
        for match in INCLUDE.finditer(self.text):
            beside = self.path.parent / match[2]
            lines.append(include(beside) if match[1] == '"' and beside.is_file() else match[0])
        return lines


def include(path: Path) -> str:
    return f'#include "{path.resolve()}"'


def complete_samples(pages: list[Path]) -> list[Program]:
    samples = []
    for page in pages:
        text = page.read_text(encoding="utf-8")
        if page.suffix == ".cpp":
            samples.append(Program(page, 1, text))
        for match in FENCE.finditer(text):
            if re.search(r"\bmain\(", match[1]):
                samples.append(Program(page, text.count("\n", 0, match.start(1)) + 1, match[1]))
    if not samples:
        sys.exit("amalgamate.py: these pages hold no complete sample")
    return samples


def run_samples(samples: list[Program]) -> list[str]:
    lines = ["#include <cstdio>", *(line for sample in samples for line in sample.includes())]
    calls = []
    for number, sample in enumerate(samples):
        place = f"{sample.path}:{sample.line}"
        body = INCLUDE.sub("", sample.text)
        main = MAIN.search(body)
        if main is None:
            sys.exit(f"{place}: `int main(` and its closing brace must each start a line")
        # Only the global main() may end without a return.
        body = f"{body[: main.end()]}return 0;{body[main.end() :]}"
        name = f"sample_{number}"
        lines += [f"namespace {name} {{", f'#line {sample.line} "{sample.path}"', body, "}"]
        calls += [
            f'std::puts("== {place}"); std::fflush(stdout);',
            f"if ({name}::main({'argc, argv' if main[1] else ''}) != 0) return 1;",
        ]
    signature = "int main([[maybe_unused]] int argc, [[maybe_unused]] char** argv) {"
    return [*lines, signature, *calls, "}"]


def lint(paths: list[Path]) -> list[str]:
    """Includes the files themselves, so that findings and NOLINT comments keep their places."""
    files = [Program(path, 1, path.read_text(encoding="utf-8")) for path in paths]
    programs = [file for file in files if re.search(r"^int main\(", file.text, re.MULTILINE)]
    lines = [include(file.path) for file in files if file not in programs]
    lines += [line for program in programs for line in program.includes()]
    lines.append('#pragma clang diagnostic ignored "-Wreturn-type"')
    for number, program in enumerate(programs):
        if re.search(r"^namespace qbmax", program.text, re.MULTILINE):
            # Inside another namespace, this would no longer reopen the library's.
            lines += [f"#define main main_{number}", include(program.path), "#undef main"]
        else:
            lines += [f"namespace program_{number} {{", include(program.path), "}"]
    return ["// NOLINTBEGIN", *lines, "// NOLINTEND"]


def main() -> None:
    paths = [Path(argument) for argument in sys.argv[2:]]
    match sys.argv[1:2]:
        case ["lint"]:
            print("\n".join(lint(paths)))
        case ["samples"]:
            print("\n".join(run_samples(complete_samples(paths))))
        case ["first"]:
            print(complete_samples(paths)[0].text, end="")
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
