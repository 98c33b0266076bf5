# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports in, commands out. Nothing here needs a flowgraph.

Time is counted in frames, from the reports themselves, so an emulation may run at any speed.
"""
