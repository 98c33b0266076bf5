# SPDX-License-Identifier: GPL-3.0-or-later
"""The link dashboard: its block, what it knows, and how that is drawn. Only `view` needs Qt."""
