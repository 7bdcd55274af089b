# Needs: ngspice
# The amplifier of opamp.yaml, which must now meet its specification at every corner. There is no wrapper script.
command: ngspice -b opamp.cir
input: template
templates:
  opamp.cir.in: opamp.cir
files: [models.lib]

cases:
  - {name: typical, celsius: 27, supply: 3.3, load_pf: 10}
  - {name: hot-low, celsius: 125, supply: 3.0, load_pf: 10}
  - {name: hot-high, celsius: 125, supply: 3.6, load_pf: 10}
  - {name: hot-heavy, celsius: 125, supply: 3.0, load_pf: 13}
  - {name: cold-low, celsius: -40, supply: 3.0, load_pf: 10}
  - {name: cold-high, celsius: -40, supply: 3.6, load_pf: 10}
  - {name: cold-heavy, celsius: -40, supply: 3.0, load_pf: 13}

variables:
  bias_ua: {start: 30, lower: 1, upper: 100, scale: log}
  pair_um: {start: 20, lower: 2, upper: 400, scale: log}
  load_um: {start: 20, lower: 2, upper: 200, scale: log}
  driver_um: {start: 100, lower: 5, upper: 1000, scale: log}
  sink_um: {start: 50, lower: 5, upper: 500, scale: log}
  miller_pf: {start: 3, lower: 0.2, upper: 10, scale: log}

outputs:
  - {name: power_uw, type: obj}  # read from the line `power_uw = ...`
  - {name: gain_db, min: 80}
  - {name: bandwidth_mhz, min: 10}
  - {name: phase_margin, min: 60, regex: '^margin = (\S+)'}

workers: 2
timeout: 30s
max_evaluations: 500  # runs of ngspice, one for each case that is run
