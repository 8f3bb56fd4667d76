suites += [['hardening', files('abuse_test.c'), [cli_rig, world]]]
