# SPDX-License-Identifier: GPL-3.0-or-later
"""Mako filters for the block definitions. GRC judges a field's value, but pastes its text."""

import ast


def argument(text: str) -> str:
    """A field as one argument, even if it is ``4, 1``. GRC reads an empty field as None."""
    return ast.unparse(_parsed(text))


def in_setter(text: str) -> str:
    """Likewise for a callback, where GRC then puts ``self.`` before each variable."""
    return ast.unparse(_ForSetter().visit(_parsed(text)))


def _parsed(text: str) -> ast.Expression:
    return ast.parse(text.strip() or "None", mode="eval")


class _ForSetter(ast.NodeTransformer):
    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        """GRC misses the variable in ``gain.real``, but finds it in ``(gain).real``."""
        if isinstance(node.value, ast.Name):
            node.value.id = f"({node.value.id})"
        return self.generic_visit(node)

    def visit_keyword(self, node: ast.keyword) -> ast.AST:
        """GRC takes the keyword in ``f(h11=h11)`` for a variable, but leaves quoted text alone."""
        if node.arg:
            node = ast.keyword(None, ast.Dict([ast.Constant(node.arg)], [node.value]))
        return self.generic_visit(node)
