"""Support for tracebacks that name the lines of the source."""

from typing import Any


def locate(error: Any) -> None:
    """Follow each converted line of a traceback with the line that it came from."""
    for _ in range(10):
        entries, rest = [], error.__traceback__
        while rest is not None:
            after = rest.tb_next
            if after and after.tb_frame.f_globals.get("__name__") == "<origin>":
                break
            entries.append(rest)
            rest = after
        # The chain is made anew because each assignment to `tb_next` would walk all of it.
        seen: dict[Any, int] = {}
        try:
            for entry in reversed(entries):
                frame, line = entry.tb_frame, entry.tb_lineno or 0
                place = id(frame.f_code), line
                seen[place] = seen.get(place, 0) + 1
                if seen[place] <= 3:  # Each handler on the way out adds the same lines.
                    rest = with_origin(entry, rest)
                    rest = type(entry)(rest, frame, entry.tb_lasti, line)
        except (RecursionError, ImportError):
            return  # The error matters more than its traceback.
        BaseException.__setattr__(error, "__traceback__", rest)
        error = error.__context__ if error.__cause__ is None else error.__cause__
        if error is None:
            return


def with_origin(entry: Any, rest: Any) -> Any:
    origins = entry.tb_frame.f_globals.get("source_lines")
    if origins is None or not entry.tb_lineno:
        return rest
    if not hasattr(origins, "lines"):
        from os.path import abspath

        path, text = origins()
        beside = path.startswith(("./", "../"))
        origins.path = (
            abspath(f"{origins.__code__.co_filename}/../{path}") if beside else path
        )
        rows = [row.split(":") for row in text.split()]
        origins.lines = {
            origins.__code__.co_firstlineno - int(first) + offset: (name, int(line))
            for first, count, name, line in rows
            for offset in range(int(count))
        }
        origins.places = {place[1]: place for place in origins.lines.values()}
    place = origins.lines.get(entry.tb_lineno)
    if place is None and "calling_line" in entry.tb_frame.f_code.co_varnames:
        # The code that makes a call is shared, so the caller has left its line.
        place = origins.places.get(entry.tb_frame.f_locals.get("calling_line"))
    if place is None:
        return rest
    name, line = place
    # An unstarted generator is the cheapest thing that has a frame.
    code = (lambda: (yield)).__code__.replace(co_filename=origins.path, co_name=name)
    maker: Any = type(origins)(code, {"__name__": "<origin>"})
    return type(entry)(rest, maker().gi_frame, -1, line)
