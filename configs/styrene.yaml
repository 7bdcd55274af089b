# Needs: truth.exe
# STYRENE, a styrene plant (Audet, Béchard and Le Digabel, 2008). The best known value is -3.37137e7.
# The simulator is published as bbopt/styrene. Put its truth.exe beside this file or on PATH, or name it:
#   dfopt run configs/styrene.yaml --set command=/path/to/truth.exe
command: truth.exe
input: file
x0: [54, 66, 86, 8, 29, 51, 32, 15]   # feasible; an infeasible one is [42, 26, 24, 16, 33, 43, 14, 15]
lower: 0
upper: 100
outputs: [eb, eb, eb, eb, pb, pb, pb, pb, pb, pb, pb, obj]
max_evaluations: 1000
timeout: 1m
workers: 2
