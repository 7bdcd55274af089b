# Try the start once:  dfopt check params.yaml
# Optimize or resume:  dfopt run params.yaml

# Run in this file's directory, with the variables' values appended in order.
command: python3 blackbox.py

# Also: type: integer, step: 0.5, scale: log, choices: [steel, wood]
variables:
  radius: {start: 6, lower: 1, upper: 10}
  height: {start: 12, lower: 1, upper: 30}

# The numbers that it prints, in order.
outputs:
  - {name: area}               # the objective, which is minimized
  - {name: volume, min: 1000}  # a constraint, with min, max or equals

max_evaluations: 100

# timeout: 10m    # kill an evaluation that hangs
# workers: 4      # if it is safe to run several at once
# max_time: 8h    # stop for now; the same command carries on
# maximize: true
