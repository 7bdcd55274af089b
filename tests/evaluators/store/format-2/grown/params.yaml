command: ./bb {{ depth }} {{ width }}
variables:
  depth: {start: 6, lower: 1, upper: 10}
  width: {was: 3, lower: 0.5, upper: 5}
outputs: [{name: mass}, {name: stress, max: 3}]
max_evaluations: 22
