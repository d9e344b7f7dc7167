"""Public names, signatures and command-line flags may gain, but never lose or change.

Run this file as a script to pin additions in public_names.json.
"""

import dataclasses
import importlib
import inspect
import json
import tomllib
from pathlib import Path

import pytest
import typer

import rankmedian
from rankmedian.cli._commands import app_for

PINNED = Path(__file__).with_name("public_names.json")
#: Each public module, and the package that it needs beyond rankmedian's own dependencies.
MODULES = {
    "rankmedian": None,
    "rankmedian.cli": None,
    "rankmedian.datasets": None,
    "rankmedian.distributed": "distributed",
    "rankmedian.inspection": None,
    "rankmedian.io": None,
    "rankmedian.metrics": None,
    "rankmedian.plot": "matplotlib",
    "rankmedian.report": None,
}


def parameters(thing):
    """As in a definition, without annotations: ["Y", "*", "method='kemeny'"]."""
    if not (inspect.isfunction(thing) or inspect.isclass(thing)) or is_result(thing):
        return []
    words = []
    for parameter in inspect.signature(thing).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        words.append(str(parameter.replace(annotation=parameter.empty)))
    return words


def is_result(thing):
    """Users read results and catch warnings, but do not construct them."""
    return inspect.isclass(thing) and (
        dataclasses.is_dataclass(thing) or issubclass(thing, Exception)
    )


def members(cls):
    """What the class and its bases in this package declare, without scikit-learn's additions."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("rankmedian")]
    names = {name for base in own for name in [*vars(base), *inspect.get_annotations(base)]}
    return sorted(name for name in names if name[0] != "_" and not name.endswith("_request"))


def describe_module(module):
    found = {}
    for name in module.__all__:
        thing = getattr(module, name)
        found[name] = parameters(thing)
        for member in members(thing) if inspect.isclass(thing) else []:
            found[f"{name}.{member}"] = parameters(getattr(thing, member, None))
    return found


def describe_commands():
    root = typer.main.get_command(app_for())
    return {
        name: sorted(flag for p in command.params for flag in [*p.opts, *p.secondary_opts])
        for name, command in {"": root, **root.commands}.items()
    }


def accepts_old_calls(old, new):
    positional = old[: old.index("*")] if "*" in old else old
    added_are_optional = all("=" in word or word[0] == "*" for word in set(new) - set(old))
    kept = set(old) - {"*"} <= set(new)
    return new[: len(positional)] == positional and kept and added_are_optional


@pytest.mark.parametrize("name", MODULES)
def test_a_module_keeps_its_names_and_signatures(name):
    if MODULES[name]:
        pytest.importorskip(MODULES[name])
    pinned = json.loads(PINNED.read_text())[name]
    found = describe_module(importlib.import_module(name))
    assert pinned.keys() <= found.keys()
    assert [key for key, old in pinned.items() if not accepts_old_calls(old, found[key])] == []


def test_the_command_line_keeps_its_commands_and_flags():
    found = describe_commands()
    for command, flags in json.loads(PINNED.read_text())["commands"].items():
        assert set(flags) <= set(found[command]), command


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        ("X Y=1 Z=2 * b=0 a=0", True),
        ("X Y=1 a=0", True),
        ("X * Y=1 a=0", False),
        ("X Y=2 * a=0", False),
        ("X Y=1 * b=0", False),
        ("X Y=1 * a=0 b", False),
    ],
)
def test_only_optional_additions_count_as_compatible(new, accepted):
    assert accepts_old_calls(["X", "Y=1", "*", "a=0"], new.split()) == accepted


def test_the_package_and_its_metadata_give_one_version():
    project = tomllib.loads((PINNED.parents[2] / "pyproject.toml").read_text())["project"]
    assert project["version"] == rankmedian.__version__


if __name__ == "__main__":
    sections = {name: describe_module(importlib.import_module(name)) for name in MODULES}
    blocks = []
    for title, entries in (sections | {"commands": describe_commands()}).items():
        lines = ",\n".join(f'    "{key}": {json.dumps(words)}' for key, words in entries.items())
        blocks.append(f'  "{title}": {{\n{lines}\n  }}')
    PINNED.write_text("{\n" + ",\n".join(blocks) + "\n}\n")
