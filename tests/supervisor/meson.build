executable('stand-in', 'stand_in.c', dependencies: ipc)
suites += [['supervisor', files('supervisor_test.c'), []]]
