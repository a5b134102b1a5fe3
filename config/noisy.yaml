# All the estimators on states like a laboratory's. docs/estimators.md gives the finding.
# These states are also those of `snakemake coverage`, unless a config names its own.
qubits: [2, 3, 4, 5]
ranks: none
designs: [pauli]
shots: [100, 1000]
runs: 40
estimators: [LS, GLS, uML, PLS, TLS, TGLS, posLS, posGLS, ML, rankML, cvML, hedgedML]
losses: [frobenius, trace, bures]
theory: {enabled: false}

states:
  pure: {kind: spectrum, rank: 1}
  rank-2: {kind: spectrum, rank: 2}
  quarter-rank: {kind: spectrum, rank: d/4}
  half-rank: {kind: spectrum, rank: d/2}
  mixed: {kind: spectrum, rank: d}
  halving: {kind: spectrum, ratio: 0.5}
  inverse-square: {kind: spectrum, power: 2}
  rank-2-white: {kind: spectrum, rank: 2, noise: {white: 0.2}}
  ghz-white: {kind: ghz, noise: {white: 0.1}}
  ghz-local: {kind: ghz, noise: {depolarising: 0.04}}
  w-damped: {kind: w, noise: {depolarising: 0.01, damping: 0.06}}
