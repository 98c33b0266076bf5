# SPDX-License-Identifier: GPL-3.0-or-later
"""The channels of BER studies and rates, and how their rare events are sampled."""
