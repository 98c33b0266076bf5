# SPDX-License-Identifier: GPL-3.0-or-later
"""The emulated air, and runs of the packet link through it."""
