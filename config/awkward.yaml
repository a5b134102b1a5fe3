# States and sizes that cvML and the intervals were not designed on: stabiliser states with little
# noise, one qubit, and very few or very many shots. Run it with the targets `all coverage`.
qubits: [1, 2, 3]
ranks: none
designs: [pauli]
shots: [10, 200, 20000]
runs: 400
estimators: [ML, cvML]
losses: [frobenius, bures]
theory: {enabled: false}
coverage: {qubits: [1, 2, 3], shots: [10, 200, 20000], methods: [ML]}

states:
  ghz: {kind: ghz}
  ghz-faint: {kind: ghz, noise: {white: 0.005}}
  ghz-faded: {kind: ghz, noise: {white: 0.6}}
  ghz-dephased: {kind: ghz, noise: {dephasing: 0.05}}
  product: {kind: product, letters: "0+", noise: {depolarising: 0.03}}
  cluster-dephased: {kind: cluster, noise: {dephasing: 0.1}}
  w-decayed: {kind: w, noise: {damping: 0.3}}
  bures: {kind: bures}
