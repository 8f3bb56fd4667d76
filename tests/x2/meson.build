fake_legs = declare_dependency(
  dependencies: pair_core,
  link_with: static_library('fake_legs', 'fake.c', dependencies: [check, pair_core]))

suites += [
  ['x2-codec', files('codec_test.c'), [fake_legs, sim_x2_iu]],
  ['x2-endc', files('endc_test.c'), [fake_legs, sim_x2_iu, x2_core]],
  ['x2-gateway', files('gateway_test.c'), [fake_legs, sim_x2_iu, x2_core]],
]
