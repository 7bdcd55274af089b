# Needs: ngspice
# Sizes an operational amplifier for the least power that meets its specification. There is no wrapper script.
command: ngspice -b opamp.cir
input: template
templates:
  opamp.cir.in: opamp.cir
files: [models.lib]
constants: {celsius: 27, supply: 3.3, load_pf: 10}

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
max_evaluations: 300
