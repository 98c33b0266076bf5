# SPDX-License-Identifier: GPL-3.0-or-later
"""Each setting of the link, declared once with its type, its check and its help.

Flags, keys of the testbed file and Python keywords all follow from these declarations.
"""
