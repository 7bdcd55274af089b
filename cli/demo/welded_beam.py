"""The cost, stresses and deflection of a welded beam (Ragsdell and Phillips, 1976, as stated by Coello, 2000)."""

import math
import sys

LOAD, OVERHANG, YOUNG, SHEAR_MODULUS = 6000.0, 14.0, 30e6, 12e6


def simulate(weld: float, length: float, height: float, width: float) -> list[float]:
    """In dollars, pounds and inches."""
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (OVERHANG + length)
    radius = math.hypot(length / 2, (weld + height) / 2)
    polar_moment = 2 * math.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct = LOAD / (math.sqrt(2) * weld * length)
    torsion = LOAD * (OVERHANG + length / 2) * radius / polar_moment
    shear = math.sqrt(direct**2 + direct * torsion * length / radius + torsion**2)
    bending = 6 * LOAD * OVERHANG / (width * height**2)
    deflection = 4 * LOAD * OVERHANG**3 / (YOUNG * height**3 * width)
    slenderness = 1 - height / (2 * OVERHANG) * math.sqrt(YOUNG / (4 * SHEAR_MODULUS))
    buckling = 4.013 * YOUNG * height * width**3 / 6 / OVERHANG**2 * slenderness
    return [cost, shear, bending, deflection, buckling, width - weld]


if __name__ == "__main__":
    print(*simulate(*map(float, sys.argv[1:])))
