command: ./bb
variables:
  excess: {start: 50, lower: 0}
  lag: {start: 5, lower: 0.1}
outputs:
  - {name: cooling, column: temperature, against: time, fit: measured.csv}
max_evaluations: 20
