suites += [
  ['base-identity', files('identity_test.c'), []],
]
