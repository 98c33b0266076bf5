# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports in, commands out. Nothing here needs a flowgraph."""
