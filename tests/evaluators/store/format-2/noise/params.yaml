command: ./bb
variables:
  gain: {start: 3, lower: -5, upper: 5}
  delay: {start: 0, lower: -5, upper: 5}
outputs: [{name: error}, {name: effort, max: 4}]
stochastic: true
max_evaluations: 36
