suites += [['process', files('process_test.c') + store_forge, [store]]]
suites += [
  ['replay', files('replay_test.c') + sim_program + sim_recording, [conf, sim_replay]],
  ['simulator', files('simulator_test.c') + sim_program, []],
]
