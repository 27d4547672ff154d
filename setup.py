"""Compile every module that has a .pxd beside it. Without a C compiler they stay Python."""

import importlib
import re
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

# No fused multiply-add, so that x86-64, ARM and the interpreter round alike.
FLAGS = (
    []
    if sys.platform == "win32"
    else ["-O3", "-funroll-loops", "-ffp-contract=off", "-fno-math-errno", "-g0"]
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
HEADERS = Path("build/headers")
C_TYPES = {float: "double", int: "int64_t", bool: "int64_t"}


class AllOrNothing(build_ext):
    """The compiled modules call each other through C, so a part of them is of no use."""

    def run(self):
        try:
            super().run()
        except (CCompilerError, ExecError, PlatformError) as error:
            for extension in self.extensions:
                Path(self.build_lib, self.get_ext_filename(extension.name)).unlink(missing_ok=True)
            self.extensions = []
            self.warn(f"fou-stream was not compiled and will run slowly: {error}")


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
    imported = re.findall(r"^from (fou_stream\S+) import", Path(module.__file__).read_text(), re.M)
    others = [importlib.import_module(name) for name in imported if name in generated]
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


# A module that is cimported but has no .pxd holds constants and records, and its .pxd is made here.
typed = sorted(Path("fou_stream").rglob("*.pxd"))
names = {pxd: ".".join(pxd.with_suffix("").parts) for pxd in typed}
cimported = re.findall(r"^from (fou_stream\S+) cimport", "".join(map(Path.read_text, typed)), re.M)
generated = set(cimported) - set(names.values())
for name in generated:
    header = HEADERS.joinpath(*name.split(".")).with_suffix(".pxd")
    text = "\n".join(declare(importlib.import_module(name))) + "\n"
    if not header.exists() or header.read_text() != text:
        header.parent.mkdir(parents=True, exist_ok=True)
        header.write_text(text)

extensions = [
    Extension(name, [str(pxd.with_suffix(".py"))], extra_compile_args=FLAGS, libraries=LIBRARIES)
    for pxd, name in names.items()
    if pxd.stem != "native"  # whose .py only stands in when nothing is compiled
]
setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        include_path=[".", str(HEADERS)],
        compiler_directives=DIRECTIVES,
    ),
    cmdclass={"build_ext": AllOrNothing},
    options={"build_ext": {"parallel": True}},
)
