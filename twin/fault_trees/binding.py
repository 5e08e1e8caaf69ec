"""Ties the trees of a plant file to the assets' results, once for each kind of probability."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from twin.assets.report import ProbabilityKind
from twin.config.base import KeyedError, at_key
from twin.config.fault_tree import FaultTreeConfig, Reference, Written
from twin.errors import suggest
from twin.fault_trees.supply import Result, Supply, split_kind
from twin.times import HOUR
from twin_models.fault_trees.common_cause import CommonCause
from twin_models.fault_trees.expressions import Expression, Mission, is_ageing, is_restored
from twin_models.fault_trees.logic import Gate
from twin_models.fault_trees.tree import FaultTree

DEFAULT_TREE = "plant"
_MOST_ASSETS_IN_DETAIL = 20
_MOST_NESTED_TREES = 20
_Kinds = list[ProbabilityKind]


@dataclass(frozen=True)
class BoundTree:
    kind: ProbabilityKind
    tree: FaultTree
    results: dict[str, Result]
    """By the basic event that each is."""
    horizon_hours: float
    in_service: int | None = None
    is_brief: bool = False
    """Its results hold only each event's share of the blame."""

    def mission(self, now: int) -> Mission:
        age = 0.0 if self.in_service is None else max(now - self.in_service, 0) / HOUR
        if self.in_service is None or self.kind is ProbabilityKind.WITHIN_HORIZON:
            return Mission(age + self.horizon_hours, age, long_run=True)
        return Mission(age, long_run=True)


def bind_trees(
    configs: Mapping[str, FaultTreeConfig], supply: Supply, horizon_hours: float
) -> dict[str, list[BoundTree]]:
    if not configs:
        trees = _default_trees(supply, horizon_hours)
        return {DEFAULT_TREE: trees} if trees else {}
    forest, bound = _Forest(configs, supply, horizon_hours), {}
    for name in configs:
        kinds = forest.kinds_of(name)
        with at_key("fault_trees", name):
            configs[name].check_all_is_used(forest.written[name].tree)
            bound[name] = [forest.bind(name, kind) for kind in kinds]
    return bound


def _default_trees(supply: Supply, horizon_hours: float) -> list[BoundTree]:
    trees, is_brief = [], len(supply.assets) > _MOST_ASSETS_IN_DETAIL
    for kind in ProbabilityKind:
        found = [result for asset in supply.assets if (result := supply.results.get(asset, {}).get(kind))]
        # Leaving out an asset that ages would give a number that is too low. Not every asset has a limit.
        if found and (len(found) == len(supply.ageing) or kind is ProbabilityKind.BEYOND_LIMIT):
            parts = _Parts(kind, {} if is_brief else supply.loops)
            parts.gates[DEFAULT_TREE] = Gate("or", tuple(map(parts.add_result, found)))
            trees.append(BoundTree(kind, parts.tree(DEFAULT_TREE), parts.results, horizon_hours, is_brief=is_brief))
    return trees


class _Parts:
    """Of one tree of one kind, as they are gathered."""

    def __init__(self, kind: ProbabilityKind, loops: Mapping[Result, tuple[int, list[Result]]]) -> None:
        self.kind, self._loops = kind, loops
        self.gates: dict[str, Gate] = {}
        self.results: dict[str, Result] = {}
        self._events: dict[str, Expression] = {}
        self._groups: dict[str, CommonCause] = {}
        self._labels: dict[str, str] = {}
        self._notes: list[str] = []
        self._owners: dict[str, Result | str] = {}
        self._ageing: dict[str, Result] = {}

    def tree(self, top: str) -> FaultTree:
        return FaultTree(top, self.gates, self._events, self._groups, self._labels, tuple(self._notes)).pruned()

    def add_result(self, result: Result) -> str:
        name = self._claim(result.named_for(self.kind), result)
        if result in self._loops:
            count, inputs = self._loops[result]
            self.gates[name] = Gate.vote(count, tuple(map(self.add_result, inputs)))
            return name
        if result.kind is not ProbabilityKind.BEYOND_LIMIT and self._ageing.setdefault(result.asset, result) != result:
            raise ValueError(
                f"'{self._ageing[result.asset]}' and '{result}' share the scatter of one asset's life, so they are not"
                f" independent; use one of them, or '{result.asset}', which fails with its worst location"
            )
        self.results[name] = result
        return name

    def add_tree(self, tree: FaultTree, prefix: str, bound: Mapping[str, str]) -> None:
        """`bound` renames the inputs that come from elsewhere."""

        def renamed(name: str) -> str:
            return bound.get(name) or self._claim(prefix + name, prefix)

        for name, gate in tree.gates.items():
            self.gates[renamed(name)] = replace(gate, inputs=tuple(map(renamed, gate.inputs)))
        for name, group in tree.common_causes.items():
            self._groups[prefix + name] = replace(group, members=tuple(map(renamed, group.members)))
        self._events |= {renamed(name): event for name, event in tree.events.items() if name not in bound}
        self._labels |= {bound.get(name, prefix + name): label for name, label in tree.labels.items()}
        self._notes += [note for note in tree.notes if note not in self._notes]

    def _claim(self, name: str, owner: Result | str) -> str:
        if self._owners.setdefault(name, owner) != owner:
            raise ValueError(f"'{name}' is the name of a result and of a gate or event; rename the gate or event")
        return name


class _Forest:
    """A tree can be the input of another. It is then copied in, so that what they share counts once."""

    def __init__(self, configs: Mapping[str, FaultTreeConfig], supply: Supply, horizon_hours: float) -> None:
        self._configs, self._supply, self._horizon_hours = configs, supply, horizon_hours
        self.written: dict[str, Written] = {}
        self._kinds: dict[str, _Kinds] = {}
        self._depths: dict[str, int] = {}
        for name, config in configs.items():
            with at_key("fault_trees", name):
                for key in (key for own, key in config.own_names() if own in supply.assets):
                    raise KeyedError(key, "an asset has this name already; choose another")
                self.written[name] = config.written(horizon_hours)

    def kinds_of(self, name: str, users: tuple[str, ...] = ()) -> _Kinds:
        if name not in self._kinds:
            references = self.written[name].references.values()
            others = [other for reference in references if (other := self._tree_of(reference))]
            for other in others:
                if other in (*users, name) or len(users) + self._depths.get(other, 0) >= _MOST_NESTED_TREES:
                    chain = " -> ".join((*users, name, other))
                    problem = f"trees run in a circle, or lie more than {_MOST_NESTED_TREES} deep: {chain}; break it"
                    raise KeyedError(("fault_trees", name), problem)
                self.kinds_of(other, (*users, name))
            self._depths[name] = max((self._depths[other] + 1 for other in others), default=0)
            with at_key("fault_trees", name):
                self._kinds[name] = self._common_kinds(name)
        return self._kinds[name]

    def bind(self, name: str, kind: ProbabilityKind) -> BoundTree:
        parts, in_service = _Parts(kind, self._supply.loops), self._configs[name].in_service
        top = self._copy(name, "", kind, parts, in_service)
        return BoundTree(kind, parts.tree(top), parts.results, self._horizon_hours, in_service)

    def _tree_of(self, reference: Reference) -> str | None:
        names = (reference.name, split_kind(reference.name)[0])
        return next((name for name in names if name in self._configs), None)

    def _offered(self, reference: Reference) -> _Kinds:
        name, results = reference.name, self._supply.results
        if other := self._tree_of(reference):
            if kinds := [kind for kind in self._kinds[other] if name in (other, f"{other}.{kind.value}")]:
                return kinds
            problem = f"no result '{name}'; that tree has {_listed(self._kinds[other])}"
        elif name in results:
            return list(results[name])
        elif name in self._supply.assets:
            problem = f"'{name}' has no probability; `twin check` without this tree says what it lacks"
        elif "." in name:
            problem = f"no probability '{name}'; {suggest(name, results)}"
        else:
            own = [own for config in self._configs.values() for own, _ in config.own_names()]
            problem = f"no asset or gate '{name}'; {suggest(name, [*self._supply.assets, *self._configs, *own])}"
        raise KeyedError(reference.key, problem)

    def _common_kinds(self, name: str) -> _Kinds:
        config, (tree, references) = self._configs[name], self.written[name]
        offers = {f"'{reference.name}'": self._offered(reference) for reference in references.values()}
        if config.mixed_as:
            return [config.mixed_as]
        if _own(tree, references).has(is_restored):
            offers["a repaired or tested event, which is down or up,"] = [ProbabilityKind.BEYOND_LIMIT]
        if _own(tree, references).has(is_ageing):
            by_now = [] if config.in_service is None else [ProbabilityKind.BY_NOW]
            offers["a time-dependent event"] = [*by_now, ProbabilityKind.WITHIN_HORIZON]
        kinds = list(ProbabilityKind) if offers else [ProbabilityKind.BY_NOW]
        for what, offered in offers.items():
            if not set(kinds) & set(offered):
                raise ValueError(
                    f"{what} has {_listed(offered)}, while other inputs have only {_listed(kinds)} in common;"
                    f' to mix kinds, name the result, like mixed_as = "{kinds[0].value}"'
                )
            kinds = [kind for kind in kinds if kind in offered]
        return kinds

    def _copy(self, name: str, prefix: str, kind: ProbabilityKind, parts: _Parts, in_service: int | None) -> str:
        """Returns the name of its top."""
        tree, references = self.written[name]
        if prefix and prefix + tree.top in parts.gates:
            return prefix + tree.top
        is_alike = (kind, self._configs[name].in_service) == (parts.kind, in_service)
        if not is_alike and _own(tree, references).has(is_ageing):
            raise ValueError(f"'{name}' has time-dependent events, so give both trees one kind and one in_service")
        bound = {}
        for given, reference in references.items():
            offered = self._offered(reference)
            with at_key(*(() if prefix else reference.key)):
                if kind not in offered and len(offered) > 1:
                    raise ValueError(
                        f"'{reference.name}' has no {kind.value}; end its name in {_listed(offered, 'or')}"
                    )
                own = kind if kind in offered else offered[0]
                if other := self._tree_of(reference):
                    inner = f"{other}." if own is parts.kind else f"{other}.{own.value}."
                    bound[given] = self._copy(other, inner, own, parts, in_service)
                else:
                    bound[given] = parts.add_result(self._supply.results[reference.name][own])
        parts.add_tree(tree, prefix, bound)
        return prefix + tree.top


def _own(tree: FaultTree, references: Mapping[str, Reference]) -> FaultTree:
    """Without the laws that results replace."""
    return replace(tree, events={name: law for name, law in tree.events.items() if name not in references})


def _listed(kinds: _Kinds, joint: str = "and") -> str:
    return f" {joint} ".join(kind.value for kind in kinds)
