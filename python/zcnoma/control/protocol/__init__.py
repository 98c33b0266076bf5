# SPDX-License-Identifier: GPL-3.0-or-later
"""Who is heard, how the users line up, and how they change to a new design together."""
