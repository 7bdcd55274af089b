# A travel-time inversion: 3,072 velocities are found through 20 coarse cells, by a parallel evolution strategy.
command: python3 -IS travel_times.py
input: file
outputs:
  - {name: misfit_ms, type: obj}
  - {name: error_m_per_s, type: extra}

field:
  shape: [48, 64]
  coarse: [4, 5]
  start: 2000
lower: 1500
upper: 4500

algorithm: es
es_variant: max/max  # no worker waits for a mean to be evaluated
workers: 2
block_size: 8
schedule: sync
max_evaluations: 2000
