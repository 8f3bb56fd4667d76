suites += [
  ['sim-checks', files('checks_test.c', 'direct.c'), [sim_core]],
  ['sim-encoding', files('encoding_test.c', 'direct.c'), [sim_core]],
  ['sim-peers', files('peers_test.c', 'direct.c'), [sim_core]],
]
