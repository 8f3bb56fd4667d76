suites += [['ipc', files('channel_test.c'), [ipc_channels]]]
