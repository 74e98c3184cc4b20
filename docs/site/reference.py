"""The reference of each wrapper as Markdown, from its source."""

import inspect
import itertools
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

import specopt

ROOT = Path(__file__).resolve().parents[2]


def _entry(name: str, text: str) -> str:
    return f"## {name}\n\n```text\n{text.strip()}\n```\n"


def _described(name: str, item: object) -> str:
    signature = str(inspect.signature(item)) if inspect.isfunction(item) or inspect.isclass(item) else ""
    return f"{textwrap.fill(name + signature, 110, subsequent_indent='    ')}\n\n{inspect.getdoc(item) or ''}"


def python() -> Iterator[str]:
    for name in sorted(specopt.__all__, key=str.lower):
        item = getattr(specopt, name)
        if inspect.isclass(item) and issubclass(item, BaseException):
            yield _entry(name, inspect.getdoc(item) or "")
            continue
        yield _entry(name, _described(name, item))
        for member, value in vars(item).items() if inspect.isclass(item) else ():
            if not member.startswith("_") and (inspect.isfunction(value) or isinstance(value, property)):
                yield "#" + _entry(f"{name}.{member}", _described(member, value))


def matlab() -> Iterator[str]:
    for path in sorted(ROOT.glob("matlab/*.m"), key=lambda path: (not path.stem.startswith("specopt"), path.stem)):
        lines = (line.strip() for line in path.read_text("utf-8").splitlines()[1:])
        comment = itertools.takewhile(lambda line: line.startswith("%"), lines)
        yield _entry(path.stem, textwrap.dedent("\n".join(line[1:] for line in comment)))


def julia() -> Iterator[str]:
    for path in sorted(ROOT.glob("julia/src/*.jl")):
        # A public docstring opens with its signature.
        for text, name in re.findall(
            r'^"""\n(    ([\w.]+)\(.*?)^"""', path.read_text("utf-8"), re.MULTILINE | re.DOTALL
        ):
            yield f"## {name}\n\n" + re.sub(r"\[(`[^`]+`)\]\(@ref\)", r"\1", text)


def _header(name: str, language: str) -> Iterator[str]:
    yield f"```{language}\n{(ROOT / 'include' / name).read_text('utf-8')}```\n"


def cpp() -> Iterator[str]:
    yield from _header("specopt.hpp", "cpp")
    for path in sorted(ROOT.glob("include/specopt/*.hpp")):
        yield f"## {path.name}\n"
        yield from _header(f"specopt/{path.name}", "cpp")


def pages() -> dict[str, str]:
    """By language."""
    parts = {"C": _header("specopt.h", "c"), "C++": cpp()}
    parts |= {"Python": python(), "MATLAB": matlab(), "Julia": julia()}
    return {language: "\n".join([f"# {language}\n", *entries]) for language, entries in parts.items()}
