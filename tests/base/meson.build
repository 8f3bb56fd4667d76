suites += [
  ['base-identity', files('identity_test.c'), []],
  ['base-containers', files('containers_test.c'), []],
]
