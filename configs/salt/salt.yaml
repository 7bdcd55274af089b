# A waveform inversion: finds a dome of salt from 1,440 recorded numbers, starting from ground that has none.
# waves.py needs NumPy and SciPy, so run this where `python3` is that of dfopt's environment.
command: python3 waves.py
env: {OPENBLAS_NUM_THREADS: 1}

field:
  shape: [32, 40]
  coarse: [16, 20]
  format: npy
x0: start.txt
lower: 1500
upper: 5000

outputs:
  - {name: pressure, column: pressure, fit: measured.csv}
  - {name: velocity_error, type: extra}

workers: auto
max_evaluations: 2000
