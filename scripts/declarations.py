"""Writes what Cython is given, for setup.py. All that follows from the Python source is added here.

- A function whose annotations all have C types becomes a C function that needs no GIL, unless the
  .pxd declares it otherwise or lists it after `# Python:`.
- A private number becomes a C variable, and what no subclass overrides is final.
- An import of anything that has a C declaration becomes a cimport, and `math` becomes C's.
- Records and whole constants get a .pxd.
"""

import ast
import functools
import importlib
import re
from pathlib import Path

from fou_stream.core import record

COPIES = Path("build/source")
C_TYPES = {float: "double", int: "int64_t", bool: "int64_t"}  # of a record's fields
PLAIN_TYPES = {
    "float": "double",
    "int": "int64_t",
    "bool": "bint",
    "None": "void",
    "Doubles": "double*",
}


def modules(*patterns):
    paths = sorted(path for pattern in patterns for path in Path("fou_stream").rglob(pattern))
    return {".".join(path.with_suffix("").parts): path.with_suffix(".py") for path in paths}


TYPED = modules("*.pxd")
NATIVE = "fou_stream.core.native"  # whose .py only stands in when nothing is compiled
# These hold whole constants and records alone, and their .pxd files are made here.
GENERATED = modules("core/layout.py", "report.py", "sizes.py", "inference/*/records.py")


def declare_field(field):
    """An array of one record passes as a pointer, so a record within a record does too."""
    shape = f"[{field.length}]" if field.length else ""
    if issubclass(field.kind, record.Record):
        return f"{field.kind.__name__}_t {field.name}{shape}[1]"
    kind = C_TYPES.get(field.kind, field.kind.__name__)
    return f'{kind} {field.name} "f_{field.name}"{shape}'  # C has macros such as `stderr`


def declare_macro(kind, name, parameter, body):
    yield "cdef extern from *:"
    yield f'    "#define fou_{name}({parameter}) ({body})"'
    parameters = parameter and f"double* {parameter}"
    yield f'    {kind.__name__}_t* {name} "fou_{name}"({parameters}) noexcept nogil'


def declare(module):
    """The lines of a .pxd with a module's whole constants and its records."""
    yield "from libc.stdint cimport int64_t"
    imported = [node.module for node in imports(GENERATED[module.__name__].read_text("utf-8"))]
    others = [importlib.import_module(name) for name in imported if name in GENERATED]
    yield from (f"from {other.__name__} cimport *" for other in others)
    for name, value in vars(module).items():
        if any(name in vars(other) for other in others):
            continue
        if type(value) is int:
            yield f"cdef enum:\n    {name} = {value}"
        elif isinstance(value, type) and value.__module__ == module.__name__:
            by_reference = issubclass(value, record.Record)
            yield f'cdef struct {name}{"_t" * by_reference} "fou_{name}_t":'
            yield from (f"    {declare_field(field)}" for field in record.fields(value))
            if by_reference:
                yield from declare_macro(value, name, "", f"&(struct fou_{name}_t){{0}}")
        elif isinstance(kind := getattr(value, "__self__", None), type):  # a record's `at`
            cast = f"(struct fou_{kind.__name__}_t*)(memory)"
            yield from declare_macro(kind, name, "memory", cast)


def imports(source):
    return [node for node in ast.parse(source).body if isinstance(node, ast.ImportFrom)]


def c_type(annotation, types):
    """None if it has none."""
    if isinstance(annotation, ast.Subscript) and ast.unparse(annotation.value) == "tuple":
        members = [c_type(each, types) for each in getattr(annotation.slice, "elts", [None])]
        return f"({', '.join(members)})" if all(members) else None
    return annotation and types.get(ast.unparse(annotation))


def assignments(nodes):
    """Each name that is assigned to, with its value."""
    for node in nodes:
        for target in node.targets if isinstance(node, ast.Assign) else ():
            pairs = [(target, node.value)]
            if isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple):
                pairs = zip(target.elts, node.value.elts, strict=False)
            yield from ((name.id, value) for name, value in pairs if isinstance(name, ast.Name))


def is_condition(value):
    if isinstance(value, ast.BoolOp):
        return any(map(is_condition, value.values))
    if isinstance(value, ast.IfExp):
        return is_condition(value.body)
    if isinstance(value, ast.Constant):
        return isinstance(value.value, bool)
    return isinstance(value, ast.Compare) or isinstance(getattr(value, "op", None), ast.Not)


def signatures(nodes, types, written):
    """Of the functions whose annotations all have C types, unless their names are `written`."""
    for function in nodes:
        if not isinstance(function, ast.FunctionDef) or function.decorator_list:
            continue
        name, result = function.name, c_type(function.returns, types)
        kinds = {each.arg: c_type(each.annotation, types) for each in function.args.args}
        parameters = [kind and f"{kind} {each}" for each, kind in kinds.items() if each != "self"]
        if not (result and all(parameters)) or name.startswith("__") or name in written:
            continue
        # Cython would take a condition that is kept in a variable for a Python object.
        conditions = {each for each, x in assignments(ast.walk(function)) if is_condition(x)}
        if conditions := sorted(conditions - kinds.keys()):
            yield f"@cython.locals({', '.join(f'{each}=bint' for each in conditions)})"
        listed = ", ".join(["self"] * ("self" in kinds) + parameters)
        yield f"cdef {result} {name}({listed}) noexcept nogil"


def types_in(header):
    """By the names of a .pxd's classes and records."""
    classes = {name: name for name in re.findall(r"(?m)^cdef class (\w+)", header)}
    records = re.findall(r'(?m)^cdef struct (\w+?)(_t)? "', header)
    return classes | {name: f"{name}_t*" if suffix else name for name, suffix in records}


@functools.cache
def classes():
    bodies = (ast.parse(path.read_text("utf-8")).body for path in TYPED.values())
    return {node.name: node for body in bodies for node in body if isinstance(node, ast.ClassDef)}


@functools.cache
def bases():
    """The names of the classes that have subclasses."""
    sources = "".join(path.read_text("utf-8") for path in modules("*.py").values())
    return set(re.findall(r"\w+", " ".join(re.findall(r"(?m)^class \w+\((.*)\):", sources))))


def inherited(node):
    """The names of its bases' methods. One that overrides has the signature of the first."""
    bases = [classes()[base.id] for base in node.bases if base.id in classes()]
    own = {each.name for base in bases for each in base.body if isinstance(each, ast.FunctionDef)}
    return own.union(*map(inherited, bases))


def with_finals(node, start, members):
    """The class is final if it has no subclass, or else each C method that none overrides."""
    if node.name not in bases():
        return f"@cython.final\n{start}{members}"
    overridden = {
        getattr(each, "name", "")
        for other in classes().values()
        for each in other.body
        if getattr(each, "name", "") in inherited(other)
    }
    return start + re.sub(
        r"(?m)^    cdef .*?(\w+)\(self",
        lambda found: "    @cython.final\n" * (found[1] not in overridden) + found[0],
        members,
    )


def completed(header, source, headers):
    """A .pxd, with what follows from its module: private numbers, and signatures."""
    body, types = ast.parse(source).body, PLAIN_TYPES | types_in(header)
    for node in imports(source):
        known = types_in(headers.get(node.module, ""))
        types |= {alias.name: known[alias.name] for alias in node.names if alias.name in known}
    types.pop("Reader", None)  # so `load`, which raises, stays Python
    in_python = {
        name for names in re.findall(r"# Python: (.*)", header) for name in names.split(", ")
    }
    written = in_python.union(re.findall(r"(?m)^cp?def .*?(\w+)\(", header))
    for node in body:
        if isinstance(node, ast.ClassDef) and node.name in types_in(header):
            start, own = re.search(
                rf"(?m)(^cdef class {node.name}\b.*\n)((?:(?: .*)?\n)*)", header
            ).groups()
            lines = signatures(
                node.body, types, in_python.union(inherited(node), re.findall(r"(\w+)\(", own))
            )
            members = "".join(f"    {line}\n" for line in lines) + own
            header = header.replace(start + own, with_finals(node, start, members))
    numbers = [
        f"cdef {C_TYPES[type(value.value)]} {name}"
        for name, value in assignments(body)
        if name[0] == "_" and type(getattr(value, "value", None)) in (int, float)
    ]
    return "\n".join([header, *numbers, *signatures(body, types, written), ""])


def names_in(header):
    """The words of a .pxd, but for those in comments, parameters and the bodies of classes."""
    header = re.sub(r"(?m)(^cdef class \w+).*\n(?:(?: .*)?\n)*", r"\1\n", header)
    return set(re.findall(r"\w+", re.sub(r"#.*|\(.*?\)", "", header)))


def with_cimports(source, header, declared):
    """A module and its .pxd, with the imports of what is `declared` moved from one to the other.

    The module's lines keep their numbers.
    """
    lines, cimports = source.splitlines(), ["cimport cython", f"from {NATIVE} cimport *"]
    for node in imports(source):
        names = [alias.name for alias in node.names]
        known = declared.get(NATIVE if node.module == "math" else node.module, ())
        typed = [name for name in names if name in known or f"{node.module}.{name}" in declared]
        if not typed:
            continue
        if whole := [name for name in typed if f"{node.module}.{name}" in declared]:
            cimports += [f"cimport {node.module}.{name} as {name}" for name in whole]
        elif node.module not in (NATIVE, "math"):
            wanted = "*" if node.module in GENERATED else ", ".join(typed)
            cimports.append(f"from {node.module} cimport {wanted}")
        rest = ", ".join(name for name in names if name not in typed)
        blanks = [""] * (node.end_lineno - node.lineno)
        lines[node.lineno - 1 : node.end_lineno] = [
            rest and f"from {node.module} import {rest}",
            *blanks,
        ]
    lines[ast.parse(source).body[0].end_lineno] = "from __future__ import annotations"
    return "\n".join([*lines, ""]), "\n".join([*cimports, header])


def write_copy(path, text):
    """One that has not changed keeps its time, and is not translated again."""
    copy = COPIES / path
    if not copy.exists() or copy.read_text("utf-8") != text:
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(text, "utf-8")


def write_copies():
    headers = {name: path.with_suffix(".pxd").read_text("utf-8") for name, path in TYPED.items()}
    for name in GENERATED:
        headers[name] = "\n".join([*declare(importlib.import_module(name)), ""])
    for name, path in TYPED.items():
        if name != NATIVE:
            headers[name] = completed(headers[name], path.read_text("utf-8"), headers)
    declared = {name: names_in(header) for name, header in headers.items()}
    for path in Path("fou_stream").rglob("__init__.py"):
        write_copy(path, "")
    for name, path in (TYPED | GENERATED).items():
        if name in TYPED and name != NATIVE:
            source, headers[name] = with_cimports(path.read_text("utf-8"), headers[name], declared)
            write_copy(path, source)
        write_copy(path.with_suffix(".pxd"), headers[name])
