# SPDX-License-Identifier: GPL-3.0-or-later
"""Studies of many points, which share their files, resuming, progress and workers."""
