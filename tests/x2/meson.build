fake_legs = declare_dependency(
  dependencies: pair_core,
  link_with: static_library('fake_legs', 'fake.c', dependencies: [check, pair_core]))

live_peers = declare_dependency(
  dependencies: [conf, sim_x2_iu, dependency('threads')],
  link_with: static_library('live_peers', 'live.c', sim_program,
    dependencies: [check, conf, sim_x2_iu]))

suites += [
  ['x2-codec', files('codec_test.c'), [fake_legs, sim_x2_iu]],
  ['x2-endc', files('endc_test.c'), [fake_legs, sim_x2_iu, x2_core]],
  ['x2-gateway', files('gateway_test.c'), [fake_legs, sim_x2_iu, x2_core]],
  ['x2-live', files('live_test.c'), [live_peers]],
]
