# `snakemake questions` for a cluster: more qubits, ranks and runs. See docs/questions.md.
questions:
  optimality:
    qubits: [2, 3, 4, 5, 6, 7, 8, 9]
    ranks: [1, 2, 4, 8, 16]
    runs: [2000, 2000, 2000, 1000, 500, 200, 100, 40, 7]  # for 1, 2, 3, ... qubits
  incomplete:
    qubits: [4, 5, 6, 7]
    ranks: [1, 2, 4, 8]
    settings: [6, 9, 12, 18, 27, 40, 60, 90, 135, 200, 300, 450, 675, 1000]
    total_shots: 1000000
    runs: [500, 500, 500, 500, 400, 200, 100]
  chains:
    qubits: [4, 5, 6, 7, 8, 9, 10, 20, 35, 50, 100]
    total_shots: [300, 1000, 3000, 10000, 30000, 100000]
    runs: 30
