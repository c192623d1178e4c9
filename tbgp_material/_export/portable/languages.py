"""How C99 and fixed-form Fortran spell the parts of a routine."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..._algebra.tensors import Array

Variables = dict[str, str]
"""The type of each: ``int``, ``float``, ``Reals`` or ``Given``."""


def plain_text(text: str, width: int) -> list[str]:
    """Short lines of ASCII that cannot end a comment, or join it to the next line."""
    lines = []
    for line in text.split("\n"):
        line = re.sub(r"[^ -~]|\\", "?", line).replace("*/", "* /").replace("/*", "/ *")
        line = re.sub(r"\?+", "?", line)  # two of them start a trigraph
        indent = " " * min(len(line) - len(line.lstrip()), 8)
        lines += textwrap.wrap(line, width, subsequent_indent=indent) or [""]
    return lines


@dataclass(frozen=True)
class C:
    SPELLING: ClassVar[dict[str, str]] = {
        "abs": "fabs({})",
        "min": "fmin({}, {})",
        "max": "fmax({}, {})",
        "int": "(int)({})",
        "float": "(double)({})",
        "Mod": "({} % {})",
        "FloorDiv": "({} / {})",
        "And": " && ",
        "Or": " || ",
        "NotEq": "!=",
        "choice": "({2} ? {0} : {1})",
        "item": "{}[{}]",
        "rest": "{} + {}",
        "assign": "{} = {};",
        "call": "{}({});",
        "return": "return;",
        "if": "if ({}) {{",
        "else": "}} else {{",
        "end if": "}}",
        "for": "for ({0} = {1}; {0} < {2}; {0}++) {{",
        "while": "while ({}) {{",
        "end loop": "}}",
    }
    prefix: str = ""

    def number(self, value: float) -> str:
        return repr(float(value))

    def comment(self, text: str) -> str:
        return (
            "/*\n"
            + "".join(f" * {line}".rstrip() + "\n" for line in plain_text(text, 92))
            + " */\n"
        )

    def routine(
        self,
        name: str,
        arguments: Variables,
        own: Variables,
        arrays: dict[str, int],
        tables: dict[str, Array],
        body: Sequence[str],
    ) -> str:
        types = {"int": "int ", "float": "double ", "Reals": "double *", "Given": "const double *"}
        lines = [f"{types[kind]}{variable} = 0;" for variable, kind in own.items()]
        lines += [f"double {variable}[{size}] = {{0}};" for variable, size in arrays.items()]
        for variable, values in tables.items():
            rows = textwrap.wrap(", ".join(map(self.number, values)), 88)
            lines += [f"static const double {variable}[] = {{", *(f"  {row}" for row in rows), "};"]
        signature = ", ".join(types[kind] + variable for variable, kind in arguments.items())
        inner = "".join(f"  {line}\n" for line in (*lines, *body))
        return f"static inline void {self.prefix}{name}({signature})\n{{\n{inner}}}\n"


@dataclass(frozen=True)
class Fortran:
    """All routines are global, so their names get a `prefix`."""

    SPELLING: ClassVar[dict[str, str]] = {
        "float": "dble({})",
        "Mod": "mod({}, {})",
        "FloorDiv": "(({0} - mod({0}, {1})) / {1})",  # gfortran warns of a remainder
        "And": " .and. ",
        "Or": " .or. ",
        "NotEq": "/=",
        "choice": "merge({}, {}, {})",
        "item": "{}({})",
        "rest": "{}({})",
        "assign": "{} = {}",
        "call": "call {}({})",
        "return": "return",
        "if": "if ({}) then",
        "else": "else",
        "end if": "end if",
        "for": "do {} = {}, {} - 1",
        "while": "do while ({})",
        "end loop": "end do",
    }
    prefix: str

    def number(self, value: float) -> str:
        text = repr(float(value))
        return text.replace("e", "d") if "e" in text else text + "d0"

    def comment(self, text: str) -> str:
        return "".join(f"C     {line}".rstrip() + "\n" for line in plain_text(text, 66))

    def routine(
        self,
        name: str,
        arguments: Variables,
        own: Variables,
        arrays: dict[str, int],
        tables: dict[str, Array],
        body: Sequence[str],
    ) -> str:
        lines = [f"subroutine {self.prefix}{name}({', '.join(arguments)})", "implicit none"]
        for variable, kind in (arguments | own).items():
            shape = "" if kind in ("int", "float") else "(0:*)"
            lines.append(f"{'integer' if kind == 'int' else 'double precision'} {variable}{shape}")
        sizes = arrays | {variable: len(values) for variable, values in tables.items()}
        lines += [f"double precision {variable}(0:{size - 1})" for variable, size in sizes.items()]
        lines += (["integer item"] if tables else []) + [f"save {variable}" for variable in tables]
        for variable, values in tables.items():
            for start in range(0, len(values), 30):  # a statement has at most 19 more lines
                part = values[start : start + 30]
                places = f"{variable}(item), item = {start}, {start + len(part) - 1}"
                lines.append(f"data ({places}) / {', '.join(map(self.number, part))} /")
        lines += [f"{variable} = 0" for variable in (*own, *arrays)]
        return self.fixed_form([*lines, *body, "end"])

    def fixed_form(self, statements: Sequence[str]) -> str:
        first, further = " " * 6, "     &    "
        wrapper = textwrap.TextWrapper(72, first, further, break_on_hyphens=False)
        return "".join(f"{line}\n" for each in statements for line in wrapper.wrap(each))


Language = C | Fortran
