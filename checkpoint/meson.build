programs += [['henbgw-checkpoint', files('keeper.c', 'main.c'), [ipc_channels, store]]]
