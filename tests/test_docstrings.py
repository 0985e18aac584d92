"""The docstrings of the public names: their examples run, and they leave nothing out."""

import doctest
import inspect
import re

import pytest

import roofnet

FUNCTIONS = [name for name in roofnet.__all__ if inspect.isfunction(getattr(roofnet, name))]


def sections_of(function):
    """Return the text under each heading of a docstring in numpy's style."""
    _, *parts = re.split(r"(?m)^(\w+)\n-+\n", inspect.getdoc(function))
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", roofnet.__all__)
def test_the_examples_print_what_they_say(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    for examples in doctest.DocTestFinder().find(getattr(roofnet, name), name, globs={}):
        doctest.DocTestRunner(verbose=False).run(examples, out=report.append)
    assert not report, "".join(report)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_lists_its_parameters_its_result_and_its_errors_and_has_an_example(name):
    function = getattr(roofnet, name)
    signature = inspect.signature(function)
    sections = sections_of(function)
    assert re.findall(r"(?m)^(\w+) : .+\n +\S", sections["Parameters"]) == list(signature.parameters)
    assert ("Returns" in sections) == (signature.return_annotation is not None)
    assert "Error" in sections["Raises"]
    examples = doctest.DocTestParser().get_examples(sections["Examples"])
    assert any(f"roofnet.{name}(" in example.source for example in examples)
    assert any(example.want for example in examples)
