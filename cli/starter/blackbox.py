"""A blackbox to edit: the least metal for a can that holds a litre.

It can be any program that takes a point as arguments and prints numbers.
If it crashes or prints NaN, that point fails and the run goes on.
"""

import math
import sys

radius, height = map(float, sys.argv[1:])

# Replace this with your own computation, or with a call to your simulator.
area = 2 * math.pi * radius * (radius + height)
volume = math.pi * radius**2 * height

# A number for each of the `outputs` in the parameter file, in that order.
print(area, volume)
