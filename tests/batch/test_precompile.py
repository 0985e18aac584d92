"""Tests of `roofnet.batch.precompile`, and of the list of kernels that it goes by."""

import ast
import json
import subprocess
import sys

from helpers.paths import ROOT
from roofnet.batch import precompile


def test_each_listed_kernel_compiles():
    for name, rows in precompile.listed().items():
        precompile._compile_module(name)
        for kernel, *types in rows:
            compiled = getattr(sys.modules[name], kernel).signatures
            assert types in [list(map(precompile._as_json, signature)) for signature in compiled]


def has_decorator(node, *names):
    return isinstance(node, ast.FunctionDef) and any(
        ast.unparse(mark) in names for mark in node.decorator_list
    )


def kernels_that_python_calls():
    """The module and name of each kernel that is mentioned anywhere outside of kernels."""
    kernels = set()
    mentioned = set()
    for path in (ROOT / "src/roofnet").rglob("*.py"):
        module = ".".join(path.relative_to(ROOT / "src").with_suffix("").parts)
        tree = ast.parse(path.read_text())
        kernels |= {(module, node.name) for node in tree.body if has_decorator(node, "compiled")}
        imported = {
            alias.asname or alias.name: (node.module, alias.name)
            for node in ast.walk(tree)
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        }
        plain_code = [node for node in tree.body if not has_decorator(node, "compiled", "inlined")]
        for node in (node for statement in plain_code for node in ast.walk(statement)):
            if isinstance(node, ast.Name):
                mentioned.add(imported.get(node.id, (module, node.id)))
            elif isinstance(node, ast.Attribute) and ast.unparse(node.value) in imported:
                mentioned.add((".".join(imported[node.value.id]), node.attr))
    return kernels & mentioned


def test_the_list_has_every_kernel_that_python_calls():
    listed = {(module, row[0]) for module, rows in precompile.listed().items() for row in rows}
    needed = kernels_that_python_calls()
    assert ("roofnet.io.points.decimals", "_parse") in needed
    missing = sorted(needed - listed)
    assert not missing, f"run `make kernels`; if that does not add {missing}, extend tests/rehearsal.py"


def test_the_list_has_the_types_that_a_rehearsal_calls_them_with():
    command = [sys.executable, ROOT / "tests/rehearsal.py"]
    rehearsal = subprocess.run(command, capture_output=True, text=True)
    assert rehearsal.returncode == 0, rehearsal.stderr
    called, listed = (
        {f"{name} {row}" for name, rows in table.items() for row in rows}
        for table in (json.loads(rehearsal.stdout), precompile.listed())
    )
    assert not called - listed, "run `make kernels`"
