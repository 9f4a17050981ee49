"""Constrained engineering designs. Each gives its cost, and ratios that must be at most 1."""

import numpy as np

from surgbench.core.arrays import Floats

Outputs = tuple[Floats, list[Floats]]


def welded_beam(x: Floats, length_divisor: int = 12) -> Outputs:
    weld, length, height, width = x
    half_depth = (weld + height) / 2
    radius = np.sqrt(length**2 / 4 + half_depth**2)
    inertia = 2 * np.sqrt(2) * weld * length * (length**2 / length_divisor + half_depth**2)
    direct = 6000 / (np.sqrt(2) * weld * length)
    torsion = 6000 * (14 + length / 2) * radius / inertia
    shear = np.sqrt(direct**2 + direct * torsion * length / radius + torsion**2)
    bending = 504_000 / (width * height**2)
    deflection = 4 * 6000 * 14**3 / (30e6 * height**3 * width)
    buckling = 4.013 * 30e6 * height * width**3 / 6 / 196 * (1 - height / 28 * np.sqrt(30 / 48))
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)
    return cost, [
        shear / 13_600,
        bending / 30_000,
        weld / width,
        deflection / 0.25,
        6000 / buckling,
    ]


def spring(x: Floats) -> Outputs:
    wire, coil, turns = x
    stress = (4 * coil**2 - wire * coil) / (12_566 * (coil * wire**3 - wire**4)) + 1 / (
        5108 * wire**2
    )
    deflection, surge = 71_785 * wire**4 / (coil**3 * turns), coil**2 * turns / (140.45 * wire)
    return (turns + 2) * coil * wire**2, [deflection, stress, surge, (wire + coil) / 1.5]


def vessel(x: Floats) -> Outputs:
    shell, head, radius, length = x
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    welding = 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = np.pi * radius**2 * length + 4 * np.pi * radius**3 / 3
    return material + welding, [
        0.0193 * radius / shell,
        0.00954 * radius / head,
        1_296_000 / volume,
    ]


def speed_reducer(x: Floats) -> Outputs:
    face, module, teeth, length_1, length_2, shaft_1, shaft_2 = x
    pitch = module * teeth
    weight = (
        0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        - 1.508 * face * (shaft_1**2 + shaft_2**2)
        + 7.4777 * (shaft_1**3 + shaft_2**3)
        + 0.7854 * (length_1 * shaft_1**2 + length_2 * shaft_2**2)
    )
    return weight, [
        27 / (face * module * pitch),
        397.5 / (face * pitch**2),
        1.93 * length_1**3 / (pitch * shaft_1**4),
        1.93 * length_2**3 / (pitch * shaft_2**4),
        np.sqrt((745 * length_1 / pitch) ** 2 + 16.9e6) / (110 * shaft_1**3),
        np.sqrt((745 * length_2 / pitch) ** 2 + 157.5e6) / (85 * shaft_2**3),
        pitch / 40,
        5 * module / face,
        face / (12 * module),
        (1.5 * shaft_1 + 1.9) / length_1,
        (1.1 * shaft_2 + 1.9) / length_2,
    ]


def three_bar_truss(x: Floats) -> Outputs:
    outer, middle = x
    stiffness = np.sqrt(2) * outer**2 + 2 * outer * middle
    stresses = [
        (np.sqrt(2) * outer + middle) / stiffness,
        middle / stiffness,
        1 / (outer + np.sqrt(2) * middle),
    ]
    return 100 * (2 * np.sqrt(2) * outer + middle), stresses


def gear_train(x: Floats) -> Outputs:
    return (1 / 6.931 - x[0] * x[1] / (x[2] * x[3])) ** 2, []
