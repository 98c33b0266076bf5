# SPDX-License-Identifier: GPL-3.0-or-later
"""Nodes on real radios: the testbed file, drivers, recordings and stations."""
