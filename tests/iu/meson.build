suites += [
  ['iu-codec', files('codec_test.c'), [fake_legs, sim_x2_iu]],
  ['iu-relay', files('relay_test.c'), [fake_legs, iu_core, sim_x2_iu]],
]
