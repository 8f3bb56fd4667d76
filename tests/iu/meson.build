suites += [
  ['iu-codec', files('codec_test.c'), [fake_legs, sim_x2_iu]],
  ['iu-kernel', files('kernel_test.c'), [live_peers]],
  ['iu-live', files('live_test.c'), [live_peers]],
  ['iu-relay', files('relay_test.c'), [fake_legs, iu_core, sim_x2_iu]],
]
