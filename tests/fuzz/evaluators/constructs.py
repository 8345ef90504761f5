"""How the terms of one construct are declared, made, recognised and taken apart."""

from __future__ import annotations

from collections.abc import Sequence

from tests.fuzz.evaluators.chance import Chance
from tests.fuzz.evaluators.meanings import Meaning
from tests.fuzz.generator import indented

CLASSES = (*("dataclass",) * 3, "namedtuple", "namedtuple", "NamedTuple", "plain")
SEQUENCES = ("tuple", "tuple", "list")
OPTIONS = ("", "", "slots=True", "frozen=True", "frozen=True, slots=True", "eq=False")


class Construct:
    """Every list of parts is in the order of the meaning's fields."""

    def __init__(self, meaning: Meaning, chance: Chance) -> None:
        self.meaning = meaning
        self.chance = chance
        self.name = meaning.name
        self.fields = chance.names(meaning.fields.split())

    def declaration(self, methods: str = "") -> str:
        return ""

    def make(self, parts: Sequence[str]) -> str:
        raise NotImplementedError

    def pattern(self, parts: Sequence[str]) -> str:
        return self.make(parts)

    def test(self, term: str) -> str:
        raise NotImplementedError

    def parts(self, term: str) -> list[str]:
        raise NotImplementedError


class Bare(Construct):
    """A number or a name that is its own term."""

    @property
    def kind(self) -> str:
        return "int" if self.meaning.sorts == "n" else "str"

    def make(self, parts: Sequence[str]) -> str:
        return parts[0]

    def pattern(self, parts: Sequence[str]) -> str:
        return f"{self.kind}({parts[0]})"

    def test(self, term: str) -> str:
        return f"isinstance({term}, {self.kind})"

    def parts(self, term: str) -> list[str]:
        return [term]


class Tagged(Construct):
    """A tuple or a list that begins with a word."""

    def __init__(self, meaning: Meaning, chance: Chance, style: str) -> None:
        super().__init__(meaning, chance)
        self.brackets = "[]" if style == "list" else "()"

    def make(self, parts: Sequence[str]) -> str:
        return ", ".join([repr(self.name), *parts]).join(self.brackets)

    def test(self, term: str) -> str:
        return f"{term}[0] == {self.name!r}"

    def parts(self, term: str) -> list[str]:
        return [f"{term}[{n}]" for n in range(1, len(self.fields) + 1)]


class Instance(Construct):
    def __init__(self, meaning: Meaning, chance: Chance, style: str) -> None:
        super().__init__(meaning, chance)
        self.style = style
        if style in ("namedtuple", "NamedTuple"):
            self.fields = [field.lstrip("_") for field in self.fields]
        self.declared = self.fields
        if chance.happens(0.3):
            self.declared = chance.shuffled(self.fields)
        oddities = ("kw_only", "default", "derived", "inherits", "match_args")
        odd = style == "dataclass" and chance.happens(0.4)
        self.oddity = chance.choice(oddities) if odd else None
        self.positional = [] if self.oddity == "kw_only" else self.declared
        if style == "plain" or self.oddity == "match_args":
            self.positional = chance.shuffled(self.fields)
        self.subclass = f"Special{self.name}" if chance.happens(0.08) else None

    def declaration(self, methods: str = "") -> str:
        text = self.own_declaration([methods] if methods else [])
        if self.subclass:
            text += f"\nclass {self.subclass}({self.name}):\n    pass"
        return text

    def own_declaration(self, methods: list[str]) -> str:
        lines = [f"{field}: object" for field in self.declared]
        order = f"__match_args__ = {tuple(self.positional)}"
        if self.style == "namedtuple":
            made = f"namedtuple({self.name!r}, {' '.join(self.declared)!r})"
            if not methods:
                return f"{self.name} = {made}"
            return _class(f"{self.name}({made})", methods)
        if self.style == "NamedTuple":
            return _class(f"{self.name}(NamedTuple)", lines + methods)
        if self.style == "plain":
            stores = "\n".join(f"me.{field} = {field}" for field in self.declared)
            init = f"def __init__(me, {', '.join(self.declared)}):{indented(stores)}"
            return _class(self.name, [order, init, *methods])
        options = [self.chance.choice(OPTIONS)]
        options += ["kw_only=True"] * (self.oddity == "kw_only")
        decorator = f"@dataclass({', '.join(filter(None, options))})\n".replace(
            "()", ""
        )
        head, base = self.name, ""
        match self.oddity:
            case "default":
                lines[-1] += " = 1"
            case "derived":
                lines.insert(0, "line: int = dataclasses.field(init=False, default=0)")
            case "match_args":
                lines.append(order)
            case "inherits":
                base = decorator + _class(f"{self.name}Base", [lines.pop(0)]) + "\n"
                head = f"{self.name}({self.name}Base)"
        return base + decorator + _class(head, lines + methods)

    def make(self, parts: Sequence[str]) -> str:
        given = dict(zip(self.fields, parts))
        label = "{}=" if self.oddity == "kw_only" else ""
        arguments = [label.format(field) + given[field] for field in self.declared]
        name = self.chance.choice((self.name, self.subclass or self.name))
        return f"{name}({', '.join(arguments)})"

    def pattern(self, parts: Sequence[str]) -> str:
        given = dict(zip(self.fields, parts))
        count = len(self.positional)
        if self.chance.happens(0.2):
            count = self.chance.randint(0, count)
        leading = [given.pop(field) for field in self.positional[:count]]
        named = [f"{field}={part}" for field, part in given.items() if part != "_"]
        return f"{self.name}({', '.join(leading + self.chance.shuffled(named))})"

    def test(self, term: str) -> str:
        if self.chance.happens(0.15):
            return f"type({term}) is {self.name}"
        return f"isinstance({term}, {self.name})"

    def parts(self, term: str) -> list[str]:
        return [f"{term}.{field}" for field in self.fields]


def _class(head: str, lines: list[str]) -> str:
    return f"class {head}:" + indented("\n".join(lines) or "pass")
