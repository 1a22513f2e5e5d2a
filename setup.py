"""Builds the optional C extensions. Everything else about the package is in setup.cfg.

If one cannot be built, the Python module beside it does its work: see runtime/extensions.py.
"""

from glob import glob

from setuptools import Extension, setup

# The library of native code is built as conicon/compiler/native/toolchain.py builds it.
LIBRARY_FLAGS = "-O2 -g0 -fvisibility=hidden -fwrapv -fno-strict-aliasing -ffp-contract=off".split()


def optional(name, *more_sources, includes=(), flags=()):
    path = name.replace(".", "/")
    return Extension(
        name,
        [path + ".c", *more_sources],
        depends=[*glob(path.rpartition("/")[0] + "/*.h"), *includes],
        extra_compile_args=[*flags],
        libraries=["m"],
        optional=True,
    )


setup(
    ext_modules=[
        optional("conicon.runtime.collector.c_loops"),
        optional("conicon.runtime.host.c_reserve"),
        optional("conicon.runtime.kernel.c_switching"),
        optional("conicon.runtime.streams.c_messages"),
        optional("conicon.runtime.values.c_key_index"),
        optional(
            "conicon.runtime.values.c_operations",
            "conicon/runtime/values/c_versions.c",
            includes=glob("conicon/runtime/native/library/*.[ch]"),
            flags=LIBRARY_FLAGS,
        ),
    ]
)
