# SPDX-License-Identifier: GPL-3.0-or-later
"""Check the installation, and print the fix for each fault."""

import argparse

from .. import progress
from .diagnosis import diagnose
from .report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(options: argparse.Namespace) -> Report:
    with progress.shown():
        return Report(*diagnose())
