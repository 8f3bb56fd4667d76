suites += [
  ['aper-container', files('container_test.c'), [aper]],
]
