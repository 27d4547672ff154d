"""Compile every module that has a .pxd beside it. Without a C compiler they stay Python."""

import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, ExecError, PlatformError

# No fused multiply-add, so that x86-64, ARM and the interpreter round alike.
FLAGS = (
    []
    if sys.platform == "win32"
    else ["-O3", "-funroll-loops", "-ffp-contract=off", "-fno-math-errno", "-g0"]
)
# Unless it is linked by name, glibc gives the oldest and slowest `exp` and `log` that it has.
LIBRARIES = [] if sys.platform == "win32" else ["m"]
# These only name C primitives and constants; their .py files stand in when nothing is compiled.
HEADERS = ("native", "layout", "parameters")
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


extensions = [
    Extension(
        ".".join(pxd.with_suffix("").parts),
        [str(pxd.with_suffix(".py"))],
        extra_compile_args=FLAGS,
        libraries=LIBRARIES,
    )
    for pxd in sorted(Path("fou_stream").rglob("*.pxd"))
    if pxd.stem not in HEADERS
]
setup(
    ext_modules=cythonize(extensions, build_dir="build/cython", compiler_directives=DIRECTIVES),
    cmdclass={"build_ext": AllOrNothing},
    options={"build_ext": {"parallel": True}},
)
