"""The last three solutions of a path, from which the next is extrapolated in log λ."""

import math
from typing import NamedTuple

import numpy as np

from pyfsfc.base.arrays import Floats, Integers
from pyfsfc.base.compiled import inner
from pyfsfc.solver.products import add, assign, clear, combine, dot
from pyfsfc.solver.state import Groups, Model, Room, Working

_NEAR = 0.985  # the working set holds the groups that are this near to entering
_FARTHEST = 2.5  # strides, beyond which nothing is extrapolated


class Trail(NamedTuple):
    """Solution ``s`` of the path is in row ``s % 3``."""

    coefs: Floats  # for all columns
    thetas: Floats
    norms: Floats  # for all groups
    logs: Floats  # of λ
    length: Integers  # the solutions so far
    degree: Integers  # of the polynomial that would have foreseen the last one best
    objective: Floats  # the newest solution's
    blend: Floats


def new_trail(n_entries: int, n_values: int, n_groups: int) -> Trail:
    coefs, thetas, norms = (np.zeros((3, size)) for size in (n_entries, n_values, n_groups))
    length, degree = np.ones((2, 1), np.int64)
    return Trail(coefs, thetas, norms, np.zeros(3), length, degree, np.full(1, np.inf), np.empty(3))


@inner
def newest(trail: Trail) -> int:
    return (trail.length[0] - 1) % 3


@inner
def invite(trail: Trail, groups: Groups, lambda_: float) -> None:
    """Mark for the working set the groups that were in of late, and those near to entering."""
    for group in range(len(groups.weights)):
        was_in = trail.norms[0, group] + trail.norms[1, group] + trail.norms[2, group] > 0
        if was_in or groups.pulls[group] >= _NEAR * lambda_ * groups.weights[group]:
            groups.pulls[group] = np.inf


@inner
def _set_blend(trail: Trail, lambda_: float, degree: int) -> None:
    """Set Lagrange's weights, for the highest degree up to this one that the strides so far allow."""
    last, logs, target = newest(trail), trail.logs, math.log(lambda_)
    degree = min(degree, trail.length[0] - 1)
    for back in range(degree, 0, -1):
        stride = logs[(last - back) % 3] - logs[(last - back + 1) % 3]
        degree = degree if 0 < logs[last] - target <= _FARTHEST * stride else back - 1
    clear(trail.blend)
    for back in range(degree + 1):
        row, weight = (last - back) % 3, 1.0
        for other in range(degree + 1):
            if other != back:
                weight *= (target - logs[(last - other) % 3]) / (logs[row] - logs[(last - other) % 3])
        trail.blend[row] = weight


@inner
def _blend_thetas(trail: Trail, out: Floats) -> None:
    clear(out)
    for row in range(3):
        add(out, trail.blend[row], trail.thetas[row])


@inner
def extrapolate(
    trail: Trail, model: Model, groups: Groups, working: Working, lambda_: float, degree: int
) -> None:
    """Set ``anchor`` and ``theta``. A group that is out, or that would pass through zero, starts at zero."""
    _set_blend(trail, lambda_, degree)
    last, dropped = trail.coefs[newest(trail)], working.direction
    for group in range(len(working.groups)):
        first, end, agreement = working.starts[group], working.starts[group + 1], 0.0
        shift = groups.offsets[working.groups[group]] * working.width - first
        for entry in range(first, end):
            blended = 0.0
            for row in range(3):
                blended += trail.blend[row] * trail.coefs[row, entry + shift]
            working.anchor[entry], dropped[entry] = blended, 0.0
            agreement += blended * last[entry + shift]
        if agreement <= 0 < working.lasso[group]:
            for entry in range(first, end):
                working.anchor[entry], dropped[entry] = 0.0, working.anchor[entry]
    if trail.length[0] == 1:  # A trail starts from coefficients alone.
        combine(model.matrix, working.columns, working.anchor, model.theta, False)
        assign(trail.thetas[0], model.theta)
        return
    combine(model.matrix, working.columns, dropped, model.moved, False)
    _blend_thetas(trail, model.theta)
    add(model.theta, -1.0, model.moved)


@inner
def record(
    trail: Trail, model: Model, groups: Groups, working: Working, lambda_: float, is_new: bool
) -> None:
    """Keep the multiplier as the newest solution. Unless it is new, it takes the place of the last."""
    if is_new:
        least = np.inf
        for degree in range(1, 3):
            _set_blend(trail, lambda_, degree)
            _blend_thetas(trail, model.moved)
            add(model.moved, -1.0, model.theta)
            error = dot(model.moved, model.moved)
            if error < least:
                least, trail.degree[0] = error, degree
        trail.length[0] += 1
    row = newest(trail)
    trail.logs[row] = math.log(lambda_)
    assign(trail.thetas[row], model.theta)
    for group in range(len(working.groups)):  # The working set has every group that the row held before.
        coef = working.anchor[working.starts[group] : working.starts[group + 1]]
        assign(trail.coefs[row][groups.offsets[working.groups[group]] * working.width :][: len(coef)], coef)
        trail.norms[row, working.groups[group]] = math.sqrt(dot(coef, coef))


@inner
def list_newest(trail: Trail, groups: Groups, room: Room, width: int) -> tuple[int, int]:
    """Write the newest solution's groups, norms, columns and coefficients into the first rows of the room."""
    row, n_groups, n_columns = newest(trail), 0, 0
    for group in range(len(groups.weights)):
        if trail.norms[row, group] > 0:
            room.indices[0, n_groups], room.by_group[0, n_groups] = group, trail.norms[row, group]
            n_groups += 1
            for column in range(groups.offsets[group], groups.offsets[group + 1]):
                room.indices[1, n_columns] = column
                for k in range(width):
                    room.by_entry[0, n_columns * width + k] = trail.coefs[row, column * width + k]
                n_columns += 1
    return n_groups, n_columns
