"""The tent over given heights: the upper convex hull of the points (z, y), by insertion.

Each new point removes the facets that it sees and is joined to the rim of the hole. Besides the
*roof* facets there are vertical *walls*, one on each boundary face, whose last corner lies
infinitely far below. A new facet's plane is a positive combination of the two planes that met at
its piece of the rim, so no system of equations is solved.

Ties in the heights are broken by the caller's jitter. Ties in position (points on a face of the
hull, as on a lattice) are exact: a point in the plane of a wall sees it just if it sees the roof
facet on top of that wall.
"""

import math

import numpy as np

from statsmodels_logconcave.base.compiled import kernel
from statsmodels_logconcave.base.types import FloatArray, IntArray
from statsmodels_logconcave.solver.arrays import Index

DONE, IN_DOUBT, NO_ROOM = 0, 1, 2
NONE = 2**32 - 1  # the neighbour across a boundary face


@kernel(forceinline=True, no_cpython_wrapper=True)
def _excess(
    axes: tuple[int, ...], planes: FloatArray, t: Index, points: FloatArray, p: Index, height: float
) -> float:
    """Return how far the point lies beyond facet t: its height above a roof, or past a wall."""
    dim = len(axes)
    excess = planes[t, dim] + planes[t, dim + 1] * height
    for k in range(dim):
        excess += planes[t, k] * points[p, k]
    return excess


@kernel
def upper_hull(
    axes: tuple[int, ...],
    points: FloatArray,
    heights: FloatArray,
    order: IntArray,
    was_knot: IntArray,
    keys: IntArray,
    seed_corners: IntArray,
    seed_frame: FloatArray,
    flatness: float,
    room: int,
) -> tuple[int, IntArray, IntArray]:
    """Return a status, the roof's simplices, and the neighbour opposite each of their corners.

    The points listed in `order` are inserted into the simplex `seed_corners`, whose
    barycentric coordinates are seed_frame @ (z, 1). `keys` are random integers, one for each
    point and one more. A point within `flatness` of a wall is on it. `room` bounds the facets.
    The last tent's knots (1 in `was_knot`, which is updated) go first, as most will stay.
    """
    dim = len(axes)
    corners = dim + 1
    below = len(points)  # the corner at infinity
    vertices = np.empty((room, corners), np.uint32)
    beside = np.empty((room, corners), np.uint32)
    planes = np.empty((room, dim + 2))
    excess = np.empty(room)
    visit = np.empty(room, np.uint32)  # 2·turn if tested in this turn, plus 1 if seen
    hole = np.empty(room, np.uint32)
    rim = np.empty(room * corners + 1, np.uint32)
    spare = np.empty(room, np.uint32)
    # A hash table for pairing the new facets. Only as much of it is cleared as a rim needs.
    slots, cleared = 64, 0
    while slots < room * dim:
        slots *= 2
    slot_key = np.empty(slots, np.int64)
    slot_side = np.empty(slots, np.uint32)
    slot_turn = np.empty(slots, np.uint32)

    j: Index
    at: Index
    for k in range(dim + 2):
        planes[0, k] = k > dim
    visit[0] = 0
    for j in range(corners):
        vertices[0, j], beside[0, j], visit[j + 1] = seed_corners[j], j + 1, 0
        norm = 0.0
        for k in range(dim):
            norm += seed_frame[j, k] ** 2
        for k in range(corners):
            planes[0, k] -= heights[seed_corners[j]] * seed_frame[j, k]
            planes[j + 1, k] = -seed_frame[j, k] / math.sqrt(norm)
            at = 1 - k if k < 2 else k  # a swap keeps all the facets oriented alike
            vertices[j + 1, at] = below if k == j else seed_corners[k]
            beside[j + 1, at] = 0 if k == j else k + 1
        planes[j + 1, corners] = 0.0

    count, spares, turn, status = corners + 1, 0, 0, DONE
    start: Index = np.uint32(0)
    for place in range(2 * len(order)):
        late = place >= len(order)
        p = order[np.uint32(place - late * len(order))]
        if was_knot[p] == late:
            continue
        height = heights[p]
        # Climb to a facet that the point sees. If the top of the climb does not, none does.
        t = start
        best = _excess(axes, planes, t, points, p, height)
        while best <= 0.0:
            start = t
            for j in range(corners):
                u = beside[start, j]
                value = _excess(axes, planes, u, points, p, height)
                if planes[u, corners] == 0.0 and value <= flatness:
                    value = -math.inf
                if value > best:
                    t, best = u, value
            if t == start:
                break
        if not best > 0.0:
            continue

        turn += 1
        unseen, seen = 2 * turn, 2 * turn + 1
        hole[0], visit[t], excess[t] = t, seen, best
        holes, rims, i = 1, 0, 0
        while i < holes:
            t = hole[i]
            i += 1
            for j in range(corners):
                u = beside[t, j]
                value = _excess(axes, planes, u, points, p, height)
                excess[u] = value
                if planes[u, corners] == 0.0 and abs(value) <= flatness:
                    excess[u] = 0.0
                    for k in range(corners):
                        if vertices[u, k] == below:
                            value = _excess(axes, planes, beside[u, k], points, p, height)
                # Written without branches, which the processor could not predict.
                sees = (value > 0.0) | (visit[u] == seen)
                hole[np.uint32(holes)] = u
                holes += sees & (visit[u] != seen)
                visit[u] = unseen + sees
                rim[np.uint32(rims)] = 8 * t + j
                rims += not sees
        if count + max(rims - spares, 0) >= room:
            status = NO_ROOM
            break

        mask = 63
        while mask < min(4 * rims * dim, slots - 1):
            mask = 2 * mask + 1
        while cleared <= mask:
            slot_turn[cleared] = 0
            cleared += 1
        unmatched = 0
        for i in range(rims):
            t, j = np.uint32(rim[i] >> 3), np.uint32(rim[i] & 7)
            u = beside[t, j]
            if spares > 0:
                spares -= 1
                new = spare[np.uint32(spares)]
            else:
                new = np.uint32(count)
                count += 1
            key = -keys[vertices[t, j]]
            for k in range(corners):
                key += keys[vertices[t, k]]
                vertices[new, k] = vertices[t, k]
                beside[u, k] = new if beside[u, k] == t else beside[u, k]
            vertices[new, j], beside[new, j], visit[new] = p, u, 0

            of_old, of_outer = -excess[u], excess[t]
            slope = of_old * planes[t, corners] + of_outer * planes[u, corners]
            if planes[t, corners] + planes[u, corners] > 0.0:
                if not slope > 0.0:
                    status = IN_DOUBT
                scale, start = 1.0 / slope, new
                planes[new, corners] = 1.0
            else:
                if of_old == 0.0 and of_outer == 0.0:
                    of_old = 1.0
                norm = 0.0
                for k in range(dim):
                    norm += (of_old * planes[t, k] + of_outer * planes[u, k]) ** 2
                scale = 1.0 / math.sqrt(norm)
                planes[new, corners] = 0.0
            for k in range(corners):
                planes[new, k] = (of_old * planes[t, k] + of_outer * planes[u, k]) * scale

            # Two new facets are neighbours if they share all their old corners but one.
            for step in range(1, corners):
                side = np.uint32(j + step - corners * (j + step >= corners))
                shared = key - keys[vertices[new, side]]
                slot = shared & mask
                while (slot_turn[np.uint32(slot)] == turn) & (slot_key[np.uint32(slot)] != shared):
                    slot = (slot + 1) & mask
                at = np.uint32(slot)
                waiting = slot_turn[at] == turn
                other = slot_side[at] if waiting else np.uint32(8 * new + side)
                beside[new, side] = other >> 3
                beside[np.uint32(other >> 3), np.uint32(other & 7)] = new
                slot_turn[at], slot_key[at], slot_side[at] = turn, shared, 8 * new + side
                unmatched += 1 - 2 * waiting
        if (
            unmatched != 0
            or status != DONE
            or planes[start, corners] == 0.0
            or visit[start] == seen
        ):
            status = IN_DOUBT
            break
        for i in range(holes):
            spare[np.uint32(spares + i)] = hole[i]
            planes[hole[i], corners] = 0.0
        spares += holes

    roofs = 0
    if status == DONE:
        number = hole
        for p in order:
            was_knot[p] = 0
        for i in range(count):
            number[i] = roofs if planes[i, corners] != 0.0 else NONE
            roofs += planes[i, corners] != 0.0
        for i in range(count):
            if number[i] != NONE:
                for k in range(corners):
                    was_knot[vertices[i, k]] = 1
                    vertices[number[i], k] = vertices[i, k]
                    beside[number[i], k] = number[beside[i, k]]
    return status, vertices[:roofs], beside[:roofs]
