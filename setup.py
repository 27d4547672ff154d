"""Compile every module that has a .pxd beside it. Without a C compiler they stay Python."""

import hashlib
import os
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
    from fou_stream.core.parallel import cores
    from scripts.declarations import COPIES, NATIVE, TYPED, write_copies, write_copy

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
    "cdivision": True,
}
COMPILED = Path("build/compiled")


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
        place = self.extensions.index(extension) + 1
        print(f"[{place}/{len(self.extensions)}] Compiling {extension.name}\n", end="", flush=True)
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
