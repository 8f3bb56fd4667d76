sim_program = files('program.c')
sim_recording = files('direct.c', 'recording.c')

suites += [
  ['sim-checks', files('checks_test.c', 'direct.c'), [sim_core]],
  ['sim-command', files('command_test.c') + sim_program, []],
  ['sim-encoding', files('encoding_test.c', 'direct.c'), [sim_core]],
  ['sim-flow', files('flow_test.c') + sim_recording, [conf, sim_replay]],
  ['sim-net', files('net_test.c'), [sim_net]],
  ['sim-peers', files('peers_test.c', 'direct.c'), [sim_core]],
]
