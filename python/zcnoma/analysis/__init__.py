# SPDX-License-Identifier: GPL-3.0-or-later
"""One design's exact BER, its rates, its loopback and its constellations."""
