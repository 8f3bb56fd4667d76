suites += [
  ['aper-bits', files('bits_test.c'), [aper]],
  ['aper-container', files('container_test.c'), [aper]],
]
