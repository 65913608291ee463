"""What simulation takes from the families and the shipped worlds."""

import tomllib

import pytest

from harness.base.errors import InputError
from harness.worlds.catalog import SHIPPED_ATTRIBUTES, default_worlds, search_limits, shipped_worlds
from harness.worlds.small import small_worlds

CLASSED = (
    "one-subject two-subjects shared-dataset three-rivals two-classes sanitized-rival two-walls"
)
ONE_PARAMETER = """parameters([L]).\nvariables([A]).\naxiom(labelled).\nlabelled(L) :- pfun(L).
initial(start).\nstart(A) :- A = {}.\noperation(add).\nadd(A,O,A_) :- A_ = {O / A}.\n"""


def test_the_catalog_names_shipped_worlds():
    assert set(default_worlds()) <= search_limits().keys() <= shipped_worlds().keys()


def test_the_catalog_lists_the_attributes_of_the_shipped_worlds():
    found = {
        (each, key, type(value))
        for path in shipped_worlds().values()
        for each in ("subject", "object")
        if isinstance(members := tomllib.loads(path.read_text("utf-8")).get(f"{each}s"), dict)
        for attributes in members.values()
        for key, value in attributes.items()
    }
    listed = SHIPPED_ATTRIBUTES.items()
    assert found == {(each, *pair) for each, types in listed for pair in types.items()}


@pytest.mark.parametrize(
    ("policy", "worlds"),
    [("paper", CLASSED), ("absorb", f"{CLASSED} chain"), ("blp", "levels lattice")],
)
def test_a_family_is_searched_in_the_worlds_that_have_its_attributes(instance, policy, worlds):
    instantiated = instance(policy, None)
    names = {given.name for given, _ in small_worlds(instantiated.model, instantiated.machine)}
    assert {name for name in names if "adapted" not in name} == set(worlds.split())


@pytest.mark.parametrize("policy", ["paper", "blp", "sandhu", "absorb"])
def test_a_rendered_policy_gets_the_parameters_of_its_family(instance, write, policy):
    instantiated = instance(policy, None)
    rendered = instance(write("p.slog", instantiated.model.source.text), instantiated.world_name)
    assert rendered.parameters == instantiated.parameters


def test_a_parameter_of_several_families_has_one_shape_in_every_world(instance, write):
    spec = write("l.slog", ONE_PARAMETER)
    assert ("o1", ("c1", "d1")) in instance(spec).parameters["L"]
    with pytest.raises(InputError) as raised:
        instance(spec, "chain")
    lacking, advice = (diagnostic.message for diagnostic in raised.value.diagnostics)
    assert "needs a class for o1" in lacking and "must give a value to L" in advice


@pytest.mark.parametrize(
    ("attribute", "message"),
    [('level = "2"', "must be an integer"), ('categories = "a"', "must be a list")],
)
def test_an_attribute_has_the_type_that_shipped_worlds_give_it(instance, write, attribute, message):
    text = f'subjects = ["s"]\n[objects]\no = {{ class = "c", dataset = "d", {attribute} }}\n'
    with pytest.raises(InputError, match=message):
        instance("paper", write("w.toml", text))
