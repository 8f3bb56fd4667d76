suites += [
  ['core-simulation', files('simulation_test.c', 'common.c'), [world]],
  ['core-overload', files('overload_test.c', 'common.c'), [world]],
  ['core-selection', files('selection_test.c', 'common.c'), [world]],
  ['core-recovery', files('recovery_test.c', 'common.c'), [world]],
  ['core-restart', files('restart_test.c', 'common.c'), [world]],
]
