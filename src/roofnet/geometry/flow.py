"""The minimum cut of a graph."""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.compiled import compiled


@compiled
def minimum_cut(supplies: Floats, links: Ints, capacities: Floats) -> Mask:
    """Which nodes are on the source's side, by shortest augmenting paths.

    A node's supply is the capacity from the source to it or, if negative, from it to the sink. `links` are
    rows of tail and head. Of several minimum cuts, this has the fewest nodes on the source's side.
    """
    count, supplies = len(supplies), supplies.copy()
    # Arcs stand in pairs, each link and then its reverse. Those that leave a node form a linked list.
    firsts, nexts, spare = np.full(count, -1), np.empty(2 * len(links), np.int64), np.zeros(2 * len(links))
    for arc in range(len(nexts)):
        tail = links[arc // 2, arc % 2]
        nexts[arc], firsts[tail], spare[arc] = firsts[tail], arc, 0.0 if arc % 2 else capacities[arc // 2]
    is_reached, queue, arrivals = (
        np.zeros(count, np.bool_),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
    )
    for start in range(count):
        while supplies[start] > 0 and not is_reached[start]:
            queue[0], is_reached[start], done, size = start, True, 0, 1
            while done < size and supplies[queue[done]] >= 0:
                arc, done = firsts[queue[done]], done + 1
                while arc >= 0:
                    head = links[arc // 2, 1 - arc % 2]
                    if spare[arc] > 0 and not is_reached[head]:
                        queue[size], is_reached[head], arrivals[head], size = head, True, arc, size + 1
                    arc = nexts[arc]
            if done == size:  # No path leaves these nodes, and no later flow can open one.
                break
            node, flow = queue[done], min(supplies[start], -supplies[queue[done]])
            while node != start:
                flow, node = min(flow, spare[arrivals[node]]), links[arrivals[node] // 2, arrivals[node] % 2]
            node = queue[done]
            supplies[start], supplies[node] = supplies[start] - flow, supplies[node] + flow
            while node != start:
                arc = arrivals[node]
                spare[arc], spare[arc ^ 1] = spare[arc] - flow, spare[arc ^ 1] + flow
                node = links[arc // 2, arc % 2]
            for slot in range(size):
                is_reached[queue[slot]] = False
    return is_reached
