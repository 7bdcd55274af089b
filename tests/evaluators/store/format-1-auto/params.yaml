command: ./bb
variables:
  depth: {start: 1, lower: 0.1, upper: 10, scale: log}
  ribs: {start: 4, lower: 1, upper: 9, type: integer}
  material: {choices: [steel, oak]}
outputs: [{name: mass}, {name: stress, max: 45}, extra]
max_evaluations: 30
