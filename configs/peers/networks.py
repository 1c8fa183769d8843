"""Transport as a flow in whole numbers, for the solvers of general networks.

Building the network and turning its flow into a plan are both off the clock.
"""

from collections import defaultdict
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from common import Array
from numpy.typing import NDArray
from scipy import sparse

Integers = NDArray[np.int64]

MOST_UNITS = 2**48
LARGEST_COST = 2**34


def whole_costs(cost: Array) -> Integers:
    scale = 1 if (cost == np.rint(cost)).all() else LARGEST_COST / np.abs(cost).max()
    return np.asarray(np.rint(scale * cost), np.int64)


def whole_weights(weights: Array, total: int) -> Integers:
    units = np.asarray(np.rint(weights / weights.sum() * total), np.int64)
    units[units.argmax()] += total - units.sum()
    return units


@dataclass
class Arcs:
    tails: Integers
    heads: Integers
    costs: Integers


def all_pairs(cost: Array) -> Arcs:
    """Those that are allowed."""
    rows, columns = np.nonzero(np.isfinite(cost))
    return Arcs(rows, len(cost) + columns, whole_costs(cost[rows, columns]))


def neighbouring_pixels(pixels: Integers) -> Arcs:
    """For the L1 distance (Ling and Okada 2007). A pixel's row and column share a node."""
    earlier = np.concatenate([pixels[:-1].ravel(), pixels[:, :-1].ravel()])
    later = np.concatenate([pixels[1:].ravel(), pixels[:, 1:].ravel()])
    tails = np.concatenate([earlier, later])
    return Arcs(tails, np.concatenate([later, earlier]), np.ones_like(tails))


def three_layers(pixels: Integers) -> Arcs:
    """For the squared distance: one move along each axis (Auricchio et al. 2018)."""
    moves = []
    for layer, lines in enumerate((pixels, pixels.T)):
        line, start, end = np.indices((*lines.shape, lines.shape[1])).reshape(3, -1)
        tails = layer * pixels.size + lines[line, start]
        heads = (layer + 1) * pixels.size + lines[line, end]
        moves.append([tails, heads, (start - end) ** 2])
    return Arcs(*np.hstack(moves))


def pixel_numbers(points: Array) -> Integers:
    """The number of the point at each place of an image."""
    places = (points - points.min(0)).astype(np.int64)
    pixels = np.full(places.max(0) + 1, -1)
    pixels[tuple(places.T)] = np.arange(len(points))
    return pixels


class Network:
    """The rows are its first nodes, and the columns its last."""

    def __init__(self, a: Array, b: Array, cost: Array, given: dict[str, Any]) -> None:
        n, m = self.shape = cost.shape
        match given["network"]:
            case "all-pairs":
                arcs = all_pairs(cost)
            case "neighbours":
                arcs = neighbouring_pixels(pixel_numbers(given["source"]))
            case "layers":
                arcs = three_layers(pixel_numbers(given["source"]))
            case other:
                raise ValueError(f"network is {other}; use all-pairs, neighbours or layers")
        order = np.lexsort((arcs.heads, arcs.tails))
        self.arcs = Arcs(arcs.tails[order], arcs.heads[order], arcs.costs[order])
        # Equal weights must stay equal, or the rival would get a harder problem than ours.
        total = MOST_UNITS // (n * m) * n * m
        self.unit = a.sum() / total
        self.sent, self.received = whole_weights(a, total), whole_weights(b, total)
        self.supplies = np.zeros(arcs.heads.max() + 1, np.int64)
        self.supplies[:n] += self.sent
        self.supplies[-m:] -= self.received
        self.capacities = np.full(len(order), total)


@dataclass
class Flow:
    network: Network
    units: Integers

    def tocoo(self) -> Any:
        """Follows each row's mass down the arcs, which form no cycle at an optimum."""
        network, arcs = self.network, self.network.arcs
        onward: dict[int, list[tuple[int, int]]] = defaultdict(list)
        nodes = TopologicalSorter[int]({node: [] for node in range(len(network.supplies))})
        for arc in np.flatnonzero(self.units):
            onward[arcs.tails[arc]].append((arcs.heads[arc], self.units[arc]))
            nodes.add(arcs.heads[arc], arcs.tails[arc])
        parcels: dict[int, list[Parcel]] = defaultdict(list)
        for row, units in enumerate(network.sent):
            parcels[row].append(Parcel(row, units))
        plan = sparse.dok_array(network.shape)
        first_column = len(network.supplies) - network.shape[1]
        for node in nodes.static_order():
            for head, units in onward[node]:
                parcels[head] += taken(parcels[node], units)
            for parcel in parcels.pop(node, []):
                if parcel.units:
                    plan[parcel.row, node - first_column] += parcel.units * network.unit
        return plan.tocoo()


@dataclass
class Parcel:
    row: int
    units: int


def taken(parcels: list[Parcel], units: int) -> list[Parcel]:
    """Removes so many units from the end of the list."""
    moved = []
    while units > 0:
        last = parcels.pop()
        if last.units > units:
            parcels.append(Parcel(last.row, last.units - units))
        moved.append(Parcel(last.row, min(last.units, units)))
        units -= last.units
    return moved
