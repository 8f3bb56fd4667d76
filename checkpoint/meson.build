checkpoint = declare_dependency(
  dependencies: [ipc_channels, store],
  link_with: static_library('checkpoint', 'feed.c', 'keeper.c', 'link.c', 'node.c', 'replica.c',
    dependencies: [ipc_channels, store]))

programs += [['henbgw-checkpoint', files('main.c'), [checkpoint]]]
