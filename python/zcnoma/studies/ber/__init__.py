# SPDX-License-Identifier: GPL-3.0-or-later
"""The BER of the design and its baselines."""
