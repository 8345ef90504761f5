"""Support for closures, variables and loops, in every stage."""

from collections.abc import Callable
from typing import Any


class Closure:
    """A record that stands for a function, and is named and printed like one."""

    __name__ = "<lambda>"

    def __repr__(self) -> str:
        return f"<function {self.__name__} at {id(self):#x}>"


def shown(record: Any) -> str:
    """A record as `dataclass` would print it."""
    fields = (f"{name}={getattr(record, name)!r}" for name in record.__match_args__)
    return f"{type(record).__name__}({', '.join(fields)})"


class Cell:
    """A variable that several pieces of code share, or that may have no value."""

    __slots__ = ("name", "value")

    def __init__(self, name: str, *value: Any) -> None:
        self.name = name
        if value:
            self.value = value[0]

    def __getattr__(self, attribute: str) -> Any:
        if attribute != "value":
            raise AttributeError(attribute)
        raise NameError(
            f"cannot access free variable {self.name!r} where it is not associated"
            " with a value in enclosing scope"
        )

    def get(self) -> Any:
        """The value, for the function whose variable this is."""
        try:
            return self.value
        except NameError:
            pass
        raise UnboundLocalError(
            f"cannot access local variable {self.name!r} where it is not associated"
            " with a value"
        )

    def put(self, value: Any) -> Any:
        self.value = value
        return value

    def clear(self) -> None:
        self.value = None
        del self.value


def named(qualified_name: str) -> Callable[[Any], Any]:
    """Give a function the name that it had where its author wrote it."""

    def rename(function: Any) -> Any:
        function.__qualname__ = qualified_name
        function.__name__ = qualified_name.rpartition(".")[2]
        return function

    return rename


END = object()


def add_term(terms: list[Any], term: Any) -> None:
    """One step of `sum`, whose result is to be `sum_of(terms)`.

    Plain numbers wait, because `sum` adds a run of floats more exactly. From the first
    other value on it adds one term at a time, and `terms` is `END` and the total.
    """
    if terms[0] is END:
        terms[1] = terms[1] + term
        return
    terms.append(term)
    plain = int, float, bool, complex
    if type(terms[0]) not in plain or type(term) not in plain:
        terms[:] = END, sum(terms[1:], terms[0])


def sum_of(terms: list[Any]) -> Any:
    return terms[1] if terms[0] is END else sum(terms[1:], terms[0])


def keep_best(choose: Any, best: list[Any], candidate: Any, key: Any) -> None:
    """One step of `min` or `max`. `best` is empty, or holds the winner and its key."""
    rank = candidate if key is None else key(candidate)
    if not best or choose(best[1], rank) is not best[1]:
        best[:] = [candidate, rank]


def enter_with(manager: Any) -> tuple[Any, Any]:
    """Begin a `with` statement: give the manager's `__exit__`, and what `as` binds."""
    methods = []
    for name in ("__enter__", "__exit__"):
        owners = [base for base in type(manager).__mro__ if name in base.__dict__]
        if not owners:
            with manager:  # Python says what is missing.
                pass
        method = owners[0].__dict__[name]
        if hasattr(type(method), "__get__"):
            method = type(method).__get__(method, manager, type(manager))
        methods.append(method)
    return methods[1], methods[0]()


def catches(error: BaseException, kinds: Any) -> bool:
    """The test of an `except` clause, which asks no `__instancecheck__`."""
    found = False
    for kind in kinds if issubclass(type(kinds), tuple) else (kinds,):
        if not issubclass(type(kind), type) or not issubclass(kind, BaseException):
            raise TypeError(
                "catching classes that do not inherit from BaseException is not allowed"
            )
        found = found or type.__subclasscheck__(kind, type(error))
    return found


def template(sample: Any, *parts: Any) -> Any:
    """A t-string, from its strings and the four fields of each interpolation."""
    field = type(sample.interpolations[0])
    return type(sample)(*(p if type(p) is str else field(*p) for p in parts))


def while_handling(error: BaseException | None, function: Any, *args: Any) -> Any:
    """Make a call as if from an `except` block that had caught `error`."""
    if error is None:
        return function(*args)
    context, traceback = error.__context__, error.__traceback__
    try:
        raise error
    except BaseException:
        BaseException.__setattr__(error, "__context__", context)
        BaseException.__setattr__(error, "__traceback__", traceback)
        return function(*args)
