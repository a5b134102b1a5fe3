# The study of the paper. README.md in this folder explains each key.
seed: 2019
qubits: [3, 4]
ranks: all
designs: [pauli, random100, random200]
shots: [100, 1000]
runs: 100
estimators: [LS, GLS, uML, PLS, TLS, TGLS, posLS, posGLS, ML]
losses: [frobenius, trace, operator, bures, hellinger]

solver:
  backend: native
  tolerance: 0.01
  max_iterations: 20000

theory:
  enabled: true
  wigner: {qubits: 7, samples: 1000000, runs: 2}
  asymptotics:
    - {qubits: 5, samples: 500000, runs: 20}
    - {qubits: 6, samples: 1000000, runs: 10}
  geometry_shots: 20
  paper_check_runs: 10

datasets: {}
states: {}
measurements: {}
plugins: {estimators: {}, losses: {}}

# For `snakemake coverage`, which is no part of the default build.
coverage:
  qubits: [2, 3, 4, 5]
  designs: [pauli]
  shots: [100, 1000]
  runs: 200
  runs_from_five_qubits: 50
  methods: [ML, cvML]

# For `snakemake processes` and `snakemake process_coverage`, which are not built by default either.
processes:
  qubits: [1, 2, 3]
  shots: [100, 1000, 10000]
  gates: [random, clifford]
  noises: [perfect, over-rotated, dephased, damped, depolarised]
  strength: 0.02
  inputs: 01+i
  design: pauli
  runs: 30
  coverage_runs: 200
  coverage_runs_from_three_qubits: 40

# For `snakemake gate_coverage`, which is not built by default either.
repeated_gates:
  qubits: [1, 2]
  gates: [clifford, random]
  infidelities: [0.0001, 0.001, 0.01, 0.03]
  coherent_share: 0.3
  apparatus_errors: [0.005, 0.05]
  schedules: [[0, 1], [0, 1, 3, 9], long]
  shots: [1000]
  inputs: 01+i
  data_sets: [100, 20, 2]
  faults:
    gate: clifford
    infidelity: 0.005
    apparatus_error: 0.02
    schedule: long
    seepage: 0.05
    leakage: [0.0003, 0.003]
    crosstalk: [0.003, 0.03]
    readout_drift: [0.001, 0.003, 0.01]
    angle_drift: [0.002, 0.02]
    detuning: [0.005, 0.015, 0.05]

# For `snakemake mode_coverage`, which is not built by default either.
modes:
  states: [vacuum, "fock:1", "coherent:1+1i", "squeezed:5dB", "cat:2", "binomial:+", "thermal:0.5"]
  transmissions: [1, 0.98, 0.8]
  data_sets: 20
  experiments:
    homodyne: {kind: homodyne, points: 12, shots: 5000, efficiency: 0.7}
    few_samples: {kind: homodyne, points: 7, shots: 150}
    vacuum_trace: {kind: homodyne, points: 12, shots: 2000, efficiency: 0.9, vacuum: 5000}
    heterodyne: {kind: heterodyne, shots: 200000, added_noise: 1}
    parity: {kind: parity, points: 21, shots: 500}
    few_shots: {kind: parity, points: 31, shots: 20, contrast: 0.9}
    fitted_contrast: {kind: parity, points: 25, shots: 2000, contrast: 0.85, offset: 0.03, fitted: true}
    wigner_values: {kind: wigner, points: 41, shots: 300}

# For `snakemake questions`, which is not built by default either.
questions:
  optimality:
    qubits: [2, 3, 4, 5, 6, 7, 8]
    states: [random, product, stabiliser]
    ranks: [1, 2, 4]
    shots: 1000
    runs: [400, 400, 200, 100, 40, 12, 5, 3]  # for 1, 2, 3, ... qubits
    estimators: [PLS, TLS, TGLS, posGLS, ML, scoring, quasiNewton]
  incomplete:
    qubits: [5]
    ranks: [1, 2, 4]
    settings: [6, 12, 18, 27, 40, 60, 90, 135]
    total_shots: 100000
    runs: 60
    estimators: [ML, rankML, cvML, maxentML, filledPLS, filledSteps]
  chains:
    qubits: [4, 6, 8, 10, 20, 35, 50]
    layers: 2
    noise: 0.16
    shots: 10
    total_shots: [300, 1000, 3000, 10000, 30000]
    compared_at: 3000
    runs: [12, 12, 12, 12, 12, 12, 12, 12, 6]
    estimators: [ML, cvML]
