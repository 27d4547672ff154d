"""Compile every module that has a .pxd beside it. Without a C compiler they stay Python.

Cython is given copies, in which an import of anything that has a C declaration is a cimport.
"""

import ast
import hashlib
import importlib
import os
import re
import shutil
import sys
import warnings
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, ExecError, PlatformError

sys.path.insert(0, str(Path(__file__).parent))
with warnings.catch_warnings(action="ignore"):  # that the package is not compiled yet
    from fou_stream.core import record
    from fou_stream.core.parallel import cores

OPTIMISE = [] if "-O0" in os.environ.get("CFLAGS", "").split() else ["-O3", "-funroll-loops"]
# No fused multiply-add, so that x86-64, ARM and the interpreter round alike.
FLAGS = (
    [] if sys.platform == "win32" else [*OPTIMISE, "-ffp-contract=off", "-fno-math-errno", "-g0"]
)
# Unless it is linked by name, glibc gives the oldest and slowest `exp` and `log` that it has.
LIBRARIES = [] if sys.platform == "win32" else ["m"]
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,  # annotations are for mypy; the .pxd files hold the C types
    "infer_types": True,
    "auto_pickle": False,
    "binding": False,
    "embedsignature": True,
    "embedsignature.format": "clinic",
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
}
COPIES, COMPILED = Path("build/source"), Path("build/compiled")
C_TYPES = {float: "double", int: "int64_t", bool: "int64_t"}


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
        typed = [name for name in names if name in declared.get(node.module, ())]
        if not typed:
            continue
        if node.module != NATIVE:
            wanted = "*" if node.module in GENERATED else ", ".join(typed)
            cimports.append(f"from {node.module} cimport {wanted}")
        rest = ", ".join(name for name in names if name not in typed)
        blanks = [""] * (node.end_lineno - node.lineno)
        lines[node.lineno - 1 : node.end_lineno] = [
            rest and f"from {node.module} import {rest}",
            *blanks,
        ]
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
    declared = {name: names_in(header) for name, header in headers.items()}
    for path in Path("fou_stream").rglob("__init__.py"):
        write_copy(path, "")
    for name, path in (TYPED | GENERATED).items():
        if name in TYPED and name != NATIVE:
            source, headers[name] = with_cimports(path.read_text("utf-8"), headers[name], declared)
            write_copy(path, source)
        write_copy(path.with_suffix(".pxd"), headers[name])


class Build(build_ext):
    """On all cores, and only what has changed since the last build in this folder."""

    def run(self):
        """The compiled modules call each other through C, so a part of them is of no use."""
        try:
            super().run()
        except (CCompilerError, ExecError, PlatformError) as error:
            for extension in self.extensions:
                Path(self.build_lib, self.get_ext_filename(extension.name)).unlink(missing_ok=True)
            self.extensions = []
            self.warn(f"fou-stream was not compiled and will run slowly: {error}")

    def build_extensions(self):
        write_copy("trial.c", "#include <Python.h>\n")  # so that a missing compiler shows at once
        self.compiler.compile([str(COPIES / "trial.c")], self.build_temp)
        write_copies()
        cythonize(
            [Extension(each.name, [str(COPIES / TYPED[each.name])]) for each in self.extensions],
            nthreads=cores(),
            include_path=[str(COPIES)],
            compiler_directives=DIRECTIVES,
        )
        self.parallel = cores()
        super().build_extensions()

    def build_extension(self, extension):
        source = (COPIES / TYPED[extension.name]).with_suffix(".c")
        output = Path(self.get_ext_fullpath(extension.name))
        recipe = repr([sys.version, getattr(self.compiler, "compiler_so", None), FLAGS])
        digest = hashlib.sha256(recipe.encode() + source.read_bytes()).hexdigest()
        kept = COMPILED / extension.name / digest
        output.unlink(missing_ok=True)
        if kept.exists():
            output.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(kept, output)
            return
        extension.sources, sources = [str(source)], extension.sources
        super().build_extension(extension)
        extension.sources = sources
        shutil.rmtree(kept.parent, ignore_errors=True)
        kept.parent.mkdir(parents=True)
        Path(shutil.copy(output, kept.parent)).replace(kept)


if __name__ == "__main__":
    setup(
        ext_modules=[
            Extension(name, [path.as_posix()], extra_compile_args=FLAGS, libraries=LIBRARIES)
            for name, path in TYPED.items()
            if name != NATIVE
        ],
        cmdclass={"build_ext": Build},
    )
