"""Builds the optional C extensions. Everything else about the package is in setup.cfg.

If one cannot be built, the Python module beside it does its work: see runtime/extensions.py.
"""

from glob import glob

from setuptools import Extension, setup


def optional(name):
    path = name.replace(".", "/")
    headers = glob(path.rpartition("/")[0] + "/*.h")
    return Extension(name, [path + ".c"], depends=headers, optional=True)


setup(
    ext_modules=[
        optional("conicon.runtime.collector.c_loops"),
        optional("conicon.runtime.host.c_reserve"),
        optional("conicon.runtime.values.c_key_index"),
        optional("conicon.runtime.values.c_operations"),
    ]
)
