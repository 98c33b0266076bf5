# SPDX-License-Identifier: GPL-3.0-or-later
"""Rate regions, and ergodic rate and outage in fading."""
