"""Translate routines, with all those that they call, from Python's syntax tree."""

import ast
import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._algebra.tensors import Array
from .languages import Language, Variables

OPERATORS = {"Add": "+", "Sub": "-", "Mult": "*", "Div": "/"}
OPERATORS |= {"Lt": "<", "LtE": "<=", "Gt": ">", "GtE": ">=", "Eq": "=="}
Typed = tuple[str, str]
"""An expression's text, and its type."""


@dataclass(frozen=True, eq=False)
class Source:
    """A routine's text, and what the names in it stand for. An array there becomes a table."""

    text: str
    names: Mapping[str, Any]

    @classmethod
    def of(cls, routine: Callable[..., None]) -> "Source":
        return cls(inspect.getsource(routine), routine.__globals__)


class Translation:
    """`given` replaces routines by name. `done` has each one's text, after those that it calls."""

    def __init__(self, language: Language, given: Mapping[str, Source]) -> None:
        self.language, self._given = language, given
        self.done: dict[str, str] = {}
        self._arguments: dict[str, Variables] = {}

    def add(self, routine: Callable[..., None]) -> Variables:
        """Return its arguments."""
        name = routine.__name__
        if name not in self.done:
            one = _Routine(self._given.get(name) or Source.of(routine), self)
            self.done[name], self._arguments[name] = one.text(), one.arguments
        return self._arguments[name]


class _Routine:
    def __init__(self, source: Source, translation: Translation) -> None:
        (tree,) = ast.parse(source.text).body
        assert isinstance(tree, ast.FunctionDef)
        self.tree, self.names, self.translation = tree, source.names, translation
        self.language = translation.language
        self.arguments = {a.arg: ast.unparse(a.annotation) for a in tree.args.args if a.annotation}
        self.own: Variables = {}
        self.arrays: dict[str, int] = {}
        self.tables: dict[str, Array] = {}

    def text(self) -> str:
        comment = ast.get_docstring(self.tree)
        body = self.block(self.tree.body[bool(comment) :], indent="")
        parts = self.arguments, self.own, self.arrays, self.tables, body
        routine = self.language.routine(self.tree.name, *parts)
        return (self.language.comment(comment.replace("`", "")) if comment else "") + routine

    def spell(self, what: str, *parts: str) -> str:
        usual = f"{what}({', '.join(['{}'] * len(parts))})"
        return self.language.SPELLING.get(what, usual).format(*parts)

    def block(self, nodes: list[ast.stmt], indent: str = "  ") -> list[str]:
        return [indent + line for node in nodes for line in self.statement(node)]

    def statement(self, node: ast.stmt) -> Iterator[str]:
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("zeros"), [size])):
                assert node in self.tree.body, "an array is made once, at the top"
                self.arrays[name] = eval(ast.unparse(size), dict(self.names))
            case ast.Assign([target], value):
                if isinstance(target, ast.Name) and target.id not in self.arguments:
                    self.own.setdefault(target.id, self.typed(value)[1])
                text, kind = self.typed(target)
                yield self.spell("assign", text, self.as_type(value, kind))
            case ast.AugAssign(target, operator, value):
                yield from self.statement(ast.Assign([target], ast.BinOp(target, operator, value)))
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), limits), body):
                self.own[name] = "int"
                ends = ["0", *(self.as_type(each, "int") for each in limits)][-2:]
                yield from (
                    self.spell("for", name, *ends),
                    *self.block(body),
                    self.spell("end loop"),
                )
            case ast.While(test, body):
                yield from (self.spell("while", self.typed(test)[0]), *self.block(body))
                yield self.spell("end loop")
            case ast.If(test, body, otherwise):
                yield from (self.spell("if", self.typed(test)[0]), *self.block(body))
                yield from (self.spell("else"), *self.block(otherwise)) if otherwise else ()
                yield self.spell("end if")
            case ast.Return(None):
                yield self.spell("return")
            case ast.Expr(ast.Call(ast.Name(name), given)):
                kinds = self.translation.add(self.names[name]).values()
                texts = (self.as_type(*pair) for pair in zip(given, kinds, strict=True))
                yield self.spell("call", self.language.prefix + name, ", ".join(texts))
            case _:
                raise NotImplementedError(ast.unparse(node))

    def as_type(self, node: ast.expr, wanted: str) -> str:
        text, kind = self.typed(node)
        assert (kind, wanted) != ("float", "int"), ast.unparse(node)
        if (kind, wanted) != ("int", "float"):
            return text
        return self.language.number(int(text)) if text.isdigit() else self.spell("float", text)

    def alike(self, nodes: list[ast.expr], kind: str = "int") -> tuple[list[str], str]:
        """As floats, if any of them is one."""
        kind = "float" if any(self.typed(node)[1] == "float" for node in nodes) else kind
        return [self.as_type(node, kind) for node in nodes], kind

    def typed(self, node: ast.expr) -> Typed:
        match node:
            case ast.Constant(int() | float() as value):
                return self.number(value)
            case ast.Name(name):
                return self.variable(name)
            case ast.Subscript(array, ast.Slice(ast.expr() as start, None)):
                return self.spell("rest", self.typed(array)[0], self.as_type(start, "int")), "Reals"
            case ast.Subscript(array, index):
                return self.spell("item", self.typed(array)[0], self.as_type(index, "int")), "float"
            case ast.UnaryOp(ast.USub(), operand):
                text, kind = self.typed(operand)
                return f"(-{text})", kind
            case ast.BinOp(left, ast.Mod() | ast.FloorDiv() as operator, right):
                return self.spell(type(operator).__name__, *self.alike([left, right])[0]), "int"
            case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]):
                word = type(operator).__name__
                (a, b), kind = self.alike([left, right], "float" if word == "Div" else "int")
                text = f"{a} {OPERATORS.get(word) or self.language.SPELLING[word]} {b}"
                return (text, "bool") if isinstance(node, ast.Compare) else (f"({text})", kind)
            case ast.BoolOp(operator, values):
                joint = self.language.SPELLING[type(operator).__name__]
                return f"({joint.join(self.typed(each)[0] for each in values)})", "bool"
            case ast.IfExp(test, chosen, other):
                texts, kind = self.alike([chosen, other])
                return self.spell("choice", *texts, self.typed(test)[0]), kind
            case ast.Call(ast.Name(name), given):
                texts = self.alike(given, "float")[0]
                return self.spell(name, *texts), "int" if name == "int" else "float"
        raise NotImplementedError(ast.unparse(node))

    def variable(self, name: str) -> Typed:
        if kind := (self.arguments | self.own | dict.fromkeys(self.arrays, "Reals")).get(name):
            assert name.islower(), name
            return name, kind
        if isinstance(value := self.names[name], np.ndarray):
            self.tables[name] = value
            return name, "Given"
        return self.number(value)

    def number(self, value: float) -> Typed:
        assert value >= 0
        return (
            (str(value), "int")
            if isinstance(value, int)
            else (self.language.number(value), "float")
        )
