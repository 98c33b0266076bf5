# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link's throughput, loss and delay against one of its settings."""
