"""Every public name has a docstring in numpydoc's form, whose examples run."""

import doctest
import inspect

import numpy as np
import pytest
from numpydoc.docscrape import NumpyDocString

import unshear

MODULES = [unshear, *(getattr(unshear, name) for name in unshear._MODULES)]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if callable(getattr(module, name))
}
METHODS = {
    f"{name}.{member}": getattr(cls, member)
    for name, cls in PUBLIC.items()
    if inspect.isclass(cls) and name != "unshear.io.Metadata"
    for member in vars(cls)
    if (member == "__call__" or member[0] != "_") and callable(getattr(cls, member))
}
# These take any numbers, and a camera cannot run in an example.
RAISE_NOTHING = {
    "unshear.samples.four_gaussians",
    "unshear.samples.wave_packet",
    "unshear.plot.panels",
}
NO_EXAMPLE = {"unshear.live.Camera"}


def is_only_a_result(thing):
    doc = NumpyDocString(inspect.getdoc(thing))
    return inspect.isclass(thing) and not doc["Parameters"]


@pytest.mark.parametrize("name", PUBLIC | METHODS)
def test_it_tells_of_each_parameter_and_of_its_result(name):
    thing = (PUBLIC | METHODS)[name]
    doc = NumpyDocString(inspect.getdoc(thing))
    assert doc["Summary"]
    if is_only_a_result(thing):
        assert doc["Attributes"] or issubclass(thing, Warning)
        return
    signature = inspect.signature(thing)
    told = [part.strip(" *") for entry in doc["Parameters"] for part in entry.name.split(",")]
    assert sorted(told) == sorted(signature.parameters.keys() - {"self"})
    assert all(entry.desc for entry in doc["Parameters"])
    assert bool(doc["Returns"]) == (signature.return_annotation is not None)
    assert doc["Raises"] or name in RAISE_NOTHING | METHODS.keys()
    assert doc["Examples"] or name in NO_EXAMPLE | METHODS.keys()


def test_the_examples_run_one_after_another(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner()
    for name, thing in PUBLIC.items():
        names = {"np": np, "unshear": unshear}
        runner.run(doctest.DocTestParser().get_doctest(inspect.getdoc(thing), names, name, None, 0))
    assert runner.tries > 100
    assert runner.failures == 0
