# The cheapest welded beam that carries 6,000 lb. The best known cost is 1.72485.
command: python3 welded_beam.py
variables:
  weld: {start: 1, lower: 0.125, upper: 2}
  length: {start: 5, lower: 0.1, upper: 10}
  height: {start: 5, lower: 0.1, upper: 10}
  width: {start: 1, lower: 0.1, upper: 2}
outputs:
  - {name: cost}
  - {name: shear, max: 13600}
  - {name: bending, max: 30000}
  - {name: deflection, max: 0.25}
  - {name: buckling, min: 6000}
  - {name: margin, min: 0}  # the bar is at least as wide as the weld
max_evaluations: 150
