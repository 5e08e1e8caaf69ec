"""From what a user says was done to the records that the ledger keeps."""

from collections.abc import Sequence

from twin.config.crack import InspectionMethod
from twin.config.plant import Plant
from twin.errors import InputError, suggest
from twin.records import ALL, Finding, Work


def split_target(plant: Plant, target: str) -> tuple[str, str | None]:
    asset, dot, location = target.partition(".")
    if asset not in plant.assets:
        raise InputError(f"the plant has no asset '{asset}'; {suggest(asset, plant.assets)}")
    known = plant.assets[asset].mechanisms(plant.material_of(asset))
    if dot and (not location or location not in known):
        raise InputError(
            f"'{asset}' has no '{location}' whose life is counted; {suggest(location, filter(None, known))}"
        )
    return asset, location if dot else None


def renewals(plant: Plant, work: Work, asset: str, location: str | None, named: Sequence[str]) -> dict[str, list[str]]:
    """An exchange renews everything. What a repair or an overhaul renews, each type of asset says."""
    known = plant.assets[asset].mechanisms(plant.material_of(asset))
    if location is None and work is Work.REPAIR and len(known) > 1:
        raise InputError(f"name what was repaired: {', '.join(f'{asset}.{own}' for own in known)}")
    chosen = known if location is None else {location: known[location]}
    offered = list(dict.fromkeys(mechanism for own in chosen.values() for mechanism in own))
    for name in (name for name in named if name not in offered):
        raise InputError(f"--renews: '{asset}' counts no '{name}'; {suggest(name, offered)}")
    found = {
        place: [name for name, works in own.items() if (name in named if named else work in {*works, Work.EXCHANGE})]
        for place, own in chosen.items()
    }
    if not any(found.values()):
        mend = f"say with --renews what it did: {', '.join(offered)}" if offered else "its life is not counted"
        raise InputError(f"by itself, {'an' if work[0] in 'aeiou' else 'a'} {work} renews nothing of '{asset}'; {mend}")
    if work is Work.EXCHANGE:
        return {location or ALL: list(dict.fromkeys(named)) or [ALL]}
    return {place: own for place, own in found.items() if own}


def findings(
    plant: Plant, asset: str, location: str | None, length: float | None, given: InspectionMethod
) -> list[Finding]:
    """What `given` does not say, the crack's own `inspection` table does."""
    cracks = plant.assets[asset].cracks()
    if not (chosen := {name: own for name, own in cracks.items() if location in (None, name)}):
        target = f"{asset}.{location}" if location else asset
        raise InputError(
            f"no crack is followed at '{target}', so an inspection would change nothing; give it a crack table"
        )
    if length and len(chosen) > 1:
        raise InputError(f"name where the crack was found: {', '.join(f'{asset}.{own}' for own in chosen)}")
    found = []
    for name, crack in chosen.items():
        method = crack.inspection.model_copy(update={key: getattr(given, key) for key in given.model_fields_set})
        if not (length or method.a50):
            raise InputError("finding nothing tells only as much as the method can see; give --a50 and --a90")
        found.append(Finding(name, length, method.a50, method.a90, method.sizing))
    return found
