# SPDX-License-Identifier: GPL-3.0-or-later
"""`zcnoma check`: sounds each link of a testbed, and says what to change."""
