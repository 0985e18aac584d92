"""The minimum cut of a graph."""

import numpy as np

from roofnet.geometry.arrays import Floats, Ints, Mask
from roofnet.geometry.compiled import compiled


@compiled
def minimum_cut(supplies: Floats, links: Ints, capacities: Floats) -> Mask:
    """Find a minimum s-t cut by shortest augmenting paths (Edmonds-Karp), from one supplied node at a time.

    The (n,) `supplies` hold the capacity from the source to each node or, if negative, from it to the sink.
    `links` is (m, 2) rows of tail and head, and `capacities` is what each can carry in that direction.
    Return an (n,) mask of the nodes on the source's side. Of several minimum cuts, this has the fewest there.
    """
    count = len(supplies)
    supplies = supplies.copy()

    # Arc 2i is link i, and arc 2i + 1 its reverse. The arcs that leave a node form a linked list.
    first_arcs = np.full(count, -1)
    next_arcs = np.empty(2 * len(links), np.int64)
    residuals = np.zeros(2 * len(links))
    for arc in range(len(next_arcs)):
        tail = links[arc // 2, arc % 2]
        next_arcs[arc] = first_arcs[tail]
        first_arcs[tail] = arc
        if arc % 2 == 0:
            residuals[arc] = capacities[arc // 2]

    is_reached = np.zeros(count, np.bool_)
    queue = np.empty(count, np.int64)
    arriving_arcs = np.empty(count, np.int64)
    for start in range(count):
        while supplies[start] > 0 and not is_reached[start]:
            # Search breadth first for a node that can still drain to the sink.
            queue[0] = start
            is_reached[start] = True
            done = 0
            size = 1
            while done < size and supplies[queue[done]] >= 0:
                arc = first_arcs[queue[done]]
                done += 1
                while arc >= 0:
                    head = links[arc // 2, 1 - arc % 2]
                    if residuals[arc] > 0 and not is_reached[head]:
                        is_reached[head] = True
                        arriving_arcs[head] = arc
                        queue[size] = head
                        size += 1
                    arc = next_arcs[arc]
            if done == size:  # No path leaves these nodes, and no later flow can open one. They stay marked.
                break

            # Walk the path backward to find its bottleneck.
            end = queue[done]
            flow = min(supplies[start], -supplies[end])
            node = end
            while node != start:
                arc = arriving_arcs[node]
                flow = min(flow, residuals[arc])
                node = links[arc // 2, arc % 2]

            # Walk it again to send that flow.
            supplies[start] -= flow
            supplies[end] += flow
            node = end
            while node != start:
                arc = arriving_arcs[node]
                residuals[arc] -= flow
                residuals[arc ^ 1] += flow
                node = links[arc // 2, arc % 2]

            for slot in range(size):
                is_reached[queue[slot]] = False
    return is_reached
