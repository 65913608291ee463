"""Chooses the world that policies run in if the user names none."""

from collections.abc import Sequence

from harness.base.errors import InputError, Location
from harness.base.text.files import display_name
from harness.policy.render.model import Model
from harness.worlds.catalog import default_worlds, find_world, shipped_worlds
from harness.worlds.interface import interface_of
from harness.worlds.parameters import with_values
from harness.worlds.reading import WorldFile, empty_world, load_world, no_such_world, read_world


def default_world(models: Sequence[Model]) -> list[WorldFile]:
    """Return the world of the policies' family, or else the first shipped world that fits them.

    It is read once for each policy. Raise InputError if no world fits.
    """
    for family in (model.policy.family for model in models if model.policy.family.world):
        path = find_world(family.world, family.folder)
        if path is None:
            raise InputError.at(Location(display_name(family.file)), no_such_world(family.world))
        return [read_world(path, model.mapping) for model in models]
    if not any(model.mapping.sorts or interface_of(model).parameters for model in models):
        return [empty_world(display_name(model.policy.family.file)) for model in models]
    shipped = shipped_worlds()
    namesakes = [model.name for model in models if model.name in shipped]
    for name in dict.fromkeys((*default_worlds(), *namesakes, *shipped)):
        try:
            worlds = [load_world(name, model.mapping) for model in models]
            for given, model in zip(worlds, models, strict=True):
                with_values(given, interface_of(model))
        except InputError:
            continue
        return worlds
    message = "no shipped world has the attributes needed here; give --world"
    if own := [name for model in models for name in interface_of(model).parameters]:
        message += f", with values for {', '.join(dict.fromkeys(own))} under [parameters]"
    raise InputError.at(None, message)
