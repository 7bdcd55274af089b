command: ./bb
variables:
  depth: {start: 3, lower: 0, upper: 4}
  ribs: {start: 2, lower: 0, upper: 4, type: integer}
outputs: [{name: mass, type: obj}, {name: life, type: obj}, {name: size, max: 5}]
maximize: [false, true]
max_evaluations: 24
