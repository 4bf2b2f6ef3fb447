"""What the map can show, as the JSON that `map.js` draws: all switches, or else the domains and each one's inside."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice
from statistics import fmean
from typing import Any

from ..model.metrics import BANDWIDTH, DELAY, UNLIMITED
from ..model.network import Link, Network
from .layout import MOST_NODES, picture_of, shortened

MOST_SWITCHES_AT_ONCE = 200
MOST_DOMAINS_AT_ONCE = 200

_MOST_HOSTS, _MOST_NEIGHBOURS, _MOST_LINKS_A_NODE = 200, 30, 3
_IN_TIPS = {"capacity": "peak", "delay": "delay", "cost": "cost"}

View = dict[str, Any]
Shares = Mapping[int, float]  # of each link, how much is reserved in its fuller direction


def views_of(network: Network, shares: Shares, used: Iterable[int] = ()) -> list[View]:
    """The first is the whole. Where not all fits, what lies on the `used` links comes first."""
    return _Views(network, shares, used).all()


class _Views:
    def __init__(self, network: Network, shares: Shares, used: Iterable[int]) -> None:
        self._network, self._shares, self._used = network, shares, dict.fromkeys(used)
        self._on_paths = dict.fromkeys(end for link in self._used for end in network.links[link].ends)
        self._domains_on_paths = dict.fromkeys(map(network.domain_of, self._on_paths))

    def all(self) -> list[View]:
        network = self._network
        if len(network.switches) <= MOST_SWITCHES_AT_ONCE or len(network.domains) == 1:
            return [self._switches("", list(network.switches), list(network.hosts), network.links, {})]
        others = network.domains if len(network.domains) <= MOST_DOMAINS_AT_ONCE or not self._used else ()
        shown = _first(MOST_DOMAINS_AT_ONCE, self._domains_on_paths, others)
        opens = {name: place for place, name in enumerate(shown, 1)}
        return [self._domains(opens), *(self._inside(name, opens) for name in shown)]

    def _domains(self, opens: dict[str, int]) -> View:
        network, borders = self._network, dict[frozenset[str], list[Link]]()
        for link in dict.fromkeys(link.id for name in opens for link in network.slices[name].links):
            ends = frozenset(map(network.domain_of, network.links[link].ends))
            if len(ends) == 2 and all(end in opens for end in ends):
                borders.setdefault(ends, []).append(network.links[link])
        places = {}
        for name in opens:
            if own := [
                network.places[each.name] for each in network.slices[name].switches if each.name in network.places
            ]:
                places[name] = fmean(x for x, _ in own), fmean(y for _, y in own)
        links = [
            ((network.domain_of(each[0].ends[0]), network.domain_of(each[0].ends[1])), each)
            for each in borders.values()
        ]
        nodes = {name: {"name": name, "kind": "domain", "opens": place} for name, place in opens.items()}
        left_out = _left_out(len(network.domains) - len(opens), "domains")
        return self._view("", nodes, dict.fromkeys(opens, ""), links, places, ["Click a domain to open it.", *left_out])

    def _inside(self, name: str, opens: dict[str, int]) -> View:
        known = self._network.slices[name]
        neighbours = dict.fromkeys(each.name for each in known.neighbours)
        first = (each for each in self._domains_on_paths if each in neighbours)
        beside = {each: opens.get(each) for each in _first(_MOST_NEIGHBOURS, first, neighbours)}
        view = self._switches(
            name, [each.name for each in known.switches], [each.name for each in known.hosts], known.links, beside
        )
        return view | {"notes": [*view["notes"], *_left_out(len(neighbours) - len(beside), "neighbours")]}

    def _switches(
        self, title: str, switches: list[str], hosts: list[str], links: Sequence[Link], beside: dict[str, int | None]
    ) -> View:
        network, notes, nodes = self._network, list[str](), dict[str, dict[str, Any]]()
        for kind, plural, names, most in (
            ("switch", "switches", switches, MOST_NODES),
            ("host", "hosts", hosts, _MOST_HOSTS),
        ):
            kept = {*_first(most, (name for name in names if name in self._on_paths), names)}
            nodes |= {name: {"name": name, "kind": kind} for name in names if name in kept}
            notes += _left_out(len(names) - len(kept), plural)
        groups = {name: network.domain_of(name) for name in nodes}
        # A switch may have a domain's name, but no name has a tab.
        nodes |= {f"\t{name}": {"name": name, "kind": "domain", "opens": opens} for name, opens in beside.items()}
        groups |= {f"\t{name}": "" for name in beside}
        drawn = []
        for link in links:
            one, other = (end if end in nodes else f"\t{network.domain_of(end)}" for end in link.ends)
            drawn += [((one, other), [link])] if one in nodes and other in nodes else []
        return self._view(title, nodes, groups, drawn, network.places, notes)

    def _view(
        self,
        title: str,
        nodes: dict[str, dict[str, Any]],
        groups: dict[str, str],
        links: list[tuple[tuple[str, str], list[Link]]],
        places: Mapping[str, tuple[float, float]],
        notes: list[str],
    ) -> View:
        links.sort(key=lambda each: not any(link.id in self._used for link in each[1]))
        most = _MOST_LINKS_A_NODE * max(len(nodes), MOST_SWITCHES_AT_ONCE)
        links, notes = links[:most], [*notes, *_left_out(len(links) - most, "links")]
        is_one_group = len({*groups.values()} - {""}) <= 1
        picture = picture_of(dict.fromkeys(groups, "") if is_one_group else groups, [ends for ends, _ in links], places)
        number = {name: index for index, name in enumerate(nodes)}
        return {
            "title": title,
            "notes": notes,
            "size": picture.size,
            "nodes": [
                node | {"label": shortened(node["name"]), "at": picture.places[name], "group": groups[name]}
                for name, node in nodes.items()
            ],
            "links": [
                {"ends": [number[end] for end in ends], "bend": bend, **self._values(parallel)}
                for (ends, parallel), bend in zip(links, picture.bends)
            ],
        }

    def _values(self, links: list[Link]) -> dict[str, Any]:
        """The values of one link or, for all between two domains, their capacity together and the least delay."""
        network, capacities = self._network, [link.values[0]["peak"] for link in links]
        reserved = sum(self._shares.get(link.id, 0) * capacity for link, capacity in zip(links, capacities))
        rates = [_rate(sum(link.values[way]["peak"] for link in links)) for way in (0, 1)]
        delays = [f"{DELAY.number(min(link.values[way]['delay'] for link in links)):.3g}" for way in (0, 1)]
        tips = [
            f"{' – '.join(link.ends)}: "
            + ", ".join(f"{word} {network.metrics[key].show(link.values[0][key])}" for word, key in _IN_TIPS.items())
            for link in links[:10]
        ]
        is_plain = max(capacities) >= UNLIMITED and delays == ["0", "0"]
        return {
            "ids": [link.id for link in links],
            "capacity": "" if is_plain else " / ".join(dict.fromkeys(rates)),
            "delay": f"{'/'.join(dict.fromkeys(delays))} ms",
            "share": reserved / sum(capacities),
            "tip": "\n".join(tips),
        }


def _rate(bits_a_second: int) -> str:
    if bits_a_second >= UNLIMITED:
        return "unlimited"
    megabits = BANDWIDTH.number(bits_a_second)
    return f"{megabits / 1000:.4g} Gb/s" if megabits >= 1000 else f"{megabits:.4g} Mb/s"


def _first(most: int, *names: Iterable[str]) -> list[str]:
    return list(islice(dict.fromkeys(chain(*names)), most))


def _left_out(count: int, plural: str) -> list[str]:
    return [f"{count:,} more {plural} are not drawn; those on the paths come first."] if count > 0 else []
