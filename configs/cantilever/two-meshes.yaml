# Needs: ccx
# The lightest stepped cantilever, searched on a coarse mesh and checked on a fine one. There is no script.
# The coarse mesh misses the peak stress at the root of each segment, and dfopt learns by how much.
command: ccx meshed
templates:
  meshed.inp.in: meshed.inp
files: [coarse.inp, fine.inp]
fail_if: '\*ERROR'

fidelity: {name: mesh, values: [coarse, fine]}  # what each costs is learnt from the times

constants: {load: 5000, density: 7.85e-9}
variables:
  width: {start: 40, lower: 10, upper: 60}
  root: {start: 120, lower: 40, upper: 160}
  middle: {start: 100, lower: 30, upper: 160}
  tip: {start: 80, lower: 20, upper: 160}

outputs:
  - {name: mass_kg, expr: 1000 * density * width * (root + middle + tip) * 400}
  - {name: slenderness, expr: root / width, max: 5}
  - {name: sag_mm, file: meshed.dat, table: displacements, column: 3, take: absmax, max: 5}
  - {name: stress_mpa, file: meshed.dat, table: stresses, column: 3, take: absmax, max: 120}

keep: best
timeout: 1m
max_evaluations: 30  # runs on the fine mesh, or their worth in coarse ones
