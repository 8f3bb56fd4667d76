suites += [['bench', files('bench_test.c'), [cli_rig, jansson]]]
