# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link's blocks, and the one wiring of each node."""
