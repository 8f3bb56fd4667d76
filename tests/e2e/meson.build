suites += [['process', files('process_test.c') + store_forge, [store]]]
