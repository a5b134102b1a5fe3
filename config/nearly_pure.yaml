# States with 0.3% to 2% noise and many shots, where fidelities are quoted to several digits.
# Run it with the target `coverage`. For the photon design, `shots` is the total of all projectors.
coverage:
  qubits: [2, 3]
  designs: [pauli, photon]
  shots: [1000, 10000, 100000]
  methods: [ML]

states:
  ghz-faint: {kind: ghz, noise: {white: 0.003}}
  ghz-dephased: {kind: ghz, noise: {dephasing: 0.005}}
  w-faint: {kind: w, noise: {white: 0.01}}
  w-damped: {kind: w, noise: {damping: 0.02}}
  random-faint: {kind: spectrum, rank: 1, noise: {white: 0.003}}
  random-white: {kind: spectrum, rank: 1, noise: {white: 0.02}}
