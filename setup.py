"""Finds the packages. pyproject.toml has all else, but cannot search folders that are installed renamed."""

from setuptools import find_packages, setup

FOLDERS = {"dqtree": "dqtree", "dqtree.scheduler": "scheduler", "dqtree.storage": "storage"}

setup(
    package_dir=FOLDERS,
    packages=[
        *FOLDERS,
        *(f"{top}.{name}" for top, folder in FOLDERS.items() for name in find_packages(folder)),
    ],
)
