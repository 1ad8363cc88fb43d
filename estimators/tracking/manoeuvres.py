"""What a UE may have done between two borders. Each function writes hypotheses and returns the new count."""

import math

import numpy as np

from estimators.support.kernels import kernel
from estimators.tracking.borders import Border, approach_mps, place_on
from estimators.tracking.gaussians import (
    ACCEL,
    HEADING,
    MODE,
    SPEED,
    WEIGHT,
    X,
    Y,
    absorb,
    add_noise,
    at,
    copy_row,
    correct,
    forget,
    move,
    normal_pdf,
)

STEADY, CHANGING, WANDERING = range(3)
# Switches a second, from each mode (rows) to each. Changing to changing is a new acceleration.
SWITCH_RATES = ((0.0, 1 / 80, 1 / 300), (1 / 25, 1 / 40, 1 / 100), (1 / 60, 1 / 100, 0.0))
TURNS_PER_S, LEAPS_PER_S, RESTARTS_PER_S = 1 / 25, 1 / 300, 1 / 200
ACCEL_MPS2 = 0.8
# What a second adds to the deviations of heading (rad) and speed (m/s), by mode.
HEADING_NOISE, SPEED_NOISE = (0.002, 0.002, 0.15), (0.005, 0.02, 0.8)
USUAL_SPEED_MPS, SPEED_SPREAD_MPS = 12.0, 30.0
HEADINGS, PIECES = 5, 3
STRAY_CHANCE, STRAY_FACTOR = 0.1, 3.0  # Some handovers are much further off than the rest.
SAME, LEAP, STRAY = 3, 4, 5  # The choices that are not switches to a mode.
MOST_PER_PARENT, MOST_UNPARENTED = 6, HEADINGS + PIECES**2 + 2
NEGLIGIBLE = 1e-6


@kernel
def _switch(row: np.ndarray, before: int, mode: int, switched: bool, t: float) -> None:
    """Move a hypothesis on; a switch of mode comes at an unknown time within the `t` seconds."""
    accel = row[ACCEL]
    if before == CHANGING and switched:  # On average, half of the old acceleration took effect.
        row[ACCEL] = accel * 2 / 3
    move(row, t)
    cos, sin = math.cos(row[HEADING]), math.sin(row[HEADING])
    if before == CHANGING and switched:
        row[SPEED] = max(row[SPEED] - accel * t / 6, 0.0)
        add_noise(
            row,
            0.144 * accel * t * t * cos,
            0.144 * accel * t * t * sin,
            0.0,
            0.29 * accel * t,
            0.0,
        )
        add_noise(row, 0.04 * accel * t * t * cos, 0.04 * accel * t * t * sin, 0.0, 0.0, 0.0)
        forget(row, ACCEL, 0.0, 0.0)
    if mode == CHANGING and switched:
        a = ACCEL_MPS2
        add_noise(row, a * t * t / 6 * cos, a * t * t / 6 * sin, 0.0, a * t / 2, a)
        add_noise(row, 0.144 * a * t * t * cos, 0.144 * a * t * t * sin, 0.0, 0.29 * a * t, 0.0)
    aside = row[SPEED] * t / 2
    turn, push = HEADING_NOISE[mode] * math.sqrt(t), SPEED_NOISE[mode] * math.sqrt(t)
    add_noise(row, -turn * aside * sin, turn * aside * cos, turn, 0.0, 0.0)
    add_noise(row, push * t / 2 * cos, push * t / 2 * sin, 0.0, push, 0.0)
    add_noise(row, -0.58 * turn * aside * sin, 0.58 * turn * aside * cos, 0.0, 0.0, 0.0)
    add_noise(row, 0.29 * push * t * cos, 0.29 * push * t * sin, 0.0, 0.0, 0.0)
    row[MODE] = mode


@kernel
def carry_on(
    parent: np.ndarray,
    t: float,
    border: Border,
    noise_m: float,
    slack: float,
    out: np.ndarray,
    used: int,
) -> int:
    """The UE kept its heading: in the same mode, in another, or after a leap in speed such as a stop."""
    before = int(parent[MODE])
    rates = SWITCH_RATES[before]
    leaving = rates[0] + rates[1] + rates[2] + LEAPS_PER_S
    kept, unturned = math.exp(-leaving * t), parent[WEIGHT] * max(math.exp(-TURNS_PER_S * t), 0.3)
    for choice in range(MOST_PER_PARENT):
        row = out[used]
        if choice in (SAME, STRAY):
            chance = kept * (STRAY_CHANCE if choice == STRAY else 1 - STRAY_CHANCE)
        else:
            chance = (1 - kept) / leaving * (LEAPS_PER_S if choice == LEAP else rates[choice])
        if unturned * chance < NEGLIGIBLE:
            continue
        copy_row(row, parent)
        if choice == LEAP:
            way_m = 0.8 * border.spacing_m
            forget(row, ACCEL, 0.0, 0.0)
            forget(
                row, SPEED, min(way_m / t, USUAL_SPEED_MPS), min(0.7 * way_m / t, USUAL_SPEED_MPS)
            )
            move(row, t)
            forget(row, SPEED, min(row[SPEED], USUAL_SPEED_MPS) + 2, USUAL_SPEED_MPS)
            forget(row, ACCEL, 0.0, ACCEL_MPS2)
            row[MODE] = CHANGING
        else:
            _switch(row, before, before if choice >= SAME else choice, choice < SAME, t)
        widening = STRAY_FACTOR if choice == STRAY else 1.0
        row[WEIGHT] = unturned * chance * place_on(row, border, noise_m * widening)
        if row[WEIGHT] > 0:
            row[WEIGHT] *= approach_mps(row, border, slack * widening)
            used += row[WEIGHT] > 0
    return used


@kernel
def turn(
    parents: np.ndarray, t: float, border: Border, noise_m: float, out: np.ndarray, used: int
) -> int:
    """The UE turned by any angle at some time, and kept its speed. All parents share the new headings."""
    pooled, row = out[-1], out[-2]
    pooled[WEIGHT], wandering = 0.0, 0.0
    for i in range(len(parents)):
        copy_row(row, parents[i])
        way_m = math.sqrt(row[SPEED] ** 2 + max(row[at(SPEED, SPEED)], 0.0)) * t
        move(row, t / 2)
        add_noise(row, 0.45 * way_m, 0.0, 0.0, 0.0, 0.0)
        add_noise(row, 0.0, 0.45 * way_m, 0.0, 0.0, 0.0)
        forget(row, HEADING, 0.0, 0.0)
        row[WEIGHT] *= min(1 - math.exp(-TURNS_PER_S * t), 0.7) * place_on(row, border, noise_m)
        row[WEIGHT] *= 0.6 * max(row[SPEED], 0.0)
        if row[WEIGHT] > 0:
            wandering += row[WEIGHT] * (row[MODE] != STEADY)
            if pooled[WEIGHT] > 0:
                absorb(pooled, row)
            else:
                copy_row(pooled, row)
    if pooled[WEIGHT] > 0:
        forget(pooled, ACCEL, 0.0, 0.0)
        pooled[MODE] = WANDERING if wandering > pooled[WEIGHT] / 2 else STEADY
        for k in range(HEADINGS):
            low, high = math.pi * (k / HEADINGS - 0.5), math.pi * ((k + 1) / HEADINGS - 0.5)
            copy_row(out[used], pooled)
            forget(
                out[used],
                HEADING,
                math.atan2(border.ny, border.nx) + (low + high) / 2,
                0.4 * (high - low),
            )
            out[used, WEIGHT] *= (math.sin(high) - math.sin(low)) / 2
            used += 1
    return used


@kernel
def restart(
    chance: float,
    prior_mps: tuple[float, float],
    last: Border,
    t: float,
    border: Border,
    noise_m: float,
    slack: float,
    out: np.ndarray,
    used: int,
) -> int:
    """Nothing earlier holds: the UE went straight from some piece of the last border to some piece of this one."""
    t, first_m, second_m = (
        max(t, 1e-3),
        (last.high - last.low) / PIECES,
        (border.high - border.low) / PIECES,
    )
    for i in range(PIECES):
        for j in range(PIECES):
            row, entry, leave = (
                out[used],
                last.low + (i + 0.5) * first_m,
                border.low + (j + 0.5) * second_m,
            )
            row[:] = 0.0
            row[X], row[Y] = border.x - leave * border.ny, border.y + leave * border.nx
            dx, dy = row[X] - (last.x - entry * last.ny), row[Y] - (last.y + entry * last.nx)
            way_m = math.sqrt(dx * dx + dy * dy + 2 * noise_m**2)
            row[HEADING], row[SPEED] = math.atan2(dy, dx), math.hypot(dx, dy) / t
            cos, sin = math.cos(row[HEADING]), math.sin(row[HEADING])
            for ex, ey, moves in (
                (0.35 * first_m * last.ny, -0.35 * first_m * last.nx, 0.0),
                (-0.35 * second_m * border.ny, 0.35 * second_m * border.nx, 1.0),
                (noise_m, 0.0, 0.0),
                (0.0, noise_m, 0.0),
                (noise_m, 0.0, 1.0),
                (0.0, noise_m, 1.0),
            ):
                add_noise(
                    row,
                    moves * ex,
                    moves * ey,
                    (ey * cos - ex * sin) / way_m,
                    (ex * cos + ey * sin) / t,
                    0.0,
                )
            bend = row[at(HEADING, HEADING)] * 0.5
            add_noise(row, 0.0, 0.0, 0.0, bend * way_m / t, 0.0)
            add_noise(row, 0.0, 0.0, bend, 0.0, 0.0)
            miss, variance = prior_mps[0] - row[SPEED], row[at(SPEED, SPEED)] + prior_mps[1] ** 2
            prior = 1.4 * normal_pdf(miss / math.sqrt(variance)) / math.sqrt(variance)
            correct(row, SPEED, SPEED, 1.0, 0.0, miss / variance, 1 / variance)
            entering = max(cos * last.nx + sin * last.ny, 0.0) + 0.4 * slack
            row[WEIGHT] = (
                chance
                * entering
                * second_m
                / (2 * PIECES * way_m * t)
                * prior
                * approach_mps(row, border, slack)
            )
            used += row[WEIGHT] > 0
    return used
