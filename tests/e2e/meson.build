suites += [['process', files('process_test.c') + store_forge, [store]]]
suites += [
  ['replay', files('replay_test.c') + sim_program + sim_recording, [conf, sim_replay]],
  ['simulator', files('simulator_test.c') + sim_program, []],
]

stage = declare_dependency(
  dependencies: [conf, sim_net],
  link_with: static_library('stage', 'stage.c', dependencies: [check, conf, sim_net]))
suites += [
  ['e2e-kills', files('kills_test.c'), [stage]],
  ['e2e-overload', files('overload_test.c'), [stage]],
  ['e2e-restarts', files('restarts_test.c'), [stage]],
  ['e2e-stacks', files('stacks_test.c'), [stage]],
]
