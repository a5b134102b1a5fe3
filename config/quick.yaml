# A small study, in under a minute. Keys left out keep their values from config.yaml.
qubits: [2]
ranks: [1, 2, 4]
designs: [pauli, random10]
shots: [100]
runs: 10

theory:
  wigner: {qubits: 6, samples: 20000, runs: 2}
  asymptotics:
    - {qubits: 3, samples: 10000, runs: 10}
    - {qubits: 4, samples: 20000, runs: 10}
  paper_check_runs: 2

datasets:
  example: {file: "example:ghz.csv", methods: [PLS, ML], target: ghz, bootstrap: 50}

coverage: {qubits: [2], shots: [100], runs: 10}

repeated_gates:
  qubits: [1]
  infidelities: [0.01]
  apparatus_errors: [0.05]
  data_sets: 5

modes: {states: ["fock:1"], transmissions: [0.8], data_sets: 3}

questions:
  optimality: {qubits: [2, 3], ranks: [1], runs: 20}
  incomplete: {qubits: [3], ranks: [1], settings: [6, 12], total_shots: 10000, runs: 20}
  chains: {qubits: [3, 4], total_shots: [300, 3000], runs: 3}
