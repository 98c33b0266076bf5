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

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        """In ``lambda h11, h21: ...`` GRC would take an argument for the variable of its name."""
        own = {each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg)}
        for each in ast.walk(node.body):
            if isinstance(each, ast.Name) and each.id in own:
                each.id = f"_own_{each.id}"
            elif isinstance(each, ast.arg) and each.arg in own:  # of a lambda within
                each.arg = f"_own_{each.arg}"
        for each in ast.walk(node.args):
            if isinstance(each, ast.arg):
                each.arg = f"_own_{each.arg}"
        return self.generic_visit(node)

    def visit_keyword(self, node: ast.keyword) -> ast.AST:
        """GRC takes the keyword in ``f(h11=h11)`` for a variable, but leaves quoted text alone."""
        if node.arg:
            node = ast.keyword(None, ast.Dict([ast.Constant(node.arg)], [node.value]))
        return self.generic_visit(node)
