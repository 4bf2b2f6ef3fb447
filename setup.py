"""Installs the top-level folders under the one package `interqos`."""

from pybind11.setup_helpers import Pybind11Extension
from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

FOLDERS = find_packages(exclude=["tests", "tests.*", "benchmarks", "benchmarks.*"])
# Optional: where there is no compiler the install goes on, and routing/kernel_fallback.py takes its place.
KERNEL = Pybind11Extension("interqos.routing._kernel", ["routing/_kernel.cpp"], cxx_std=17, optional=True)


class BuildWithoutSetupScript(build_py):
    def find_package_modules(self, package: str, package_dir: str) -> list[tuple[str, str, str]]:
        modules = super().find_package_modules(package, package_dir)
        return [module for module in modules if module[:2] != ("interqos", "setup")]


setup(
    packages=["interqos", *(f"interqos.{folder}" for folder in FOLDERS)],
    package_dir={"interqos": "."},
    package_data={
        "interqos": ["py.typed"],
        "interqos.simulation.experiments": ["studies/*.yaml"],
        "interqos.topos": ["examples/*.yaml"],
        "interqos.report": ["templates/*"],
    },
    ext_modules=[KERNEL],
    include_package_data=False,
    cmdclass={"build_py": BuildWithoutSetupScript},
)
