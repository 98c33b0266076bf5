# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds, sets and mutes a Pluto for `iio_device.py`, which streams its samples."""
