# SPDX-License-Identifier: GPL-3.0-or-later
"""Link adaptation: the powers and the MCS that suit the measured channel."""
