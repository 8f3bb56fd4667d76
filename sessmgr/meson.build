sessmgr_core = declare_dependency(
  dependencies: [ipc_messages, s1proto],
  link_with: static_library('sessmgr_core',
    'downlink.c', 'load.c', 'output.c', 'overload.c', 'peer_table.c', 'peers.c', 'query.c',
    'release.c', 'reset.c', 'save.c', 'sessmgr.c', 'ue_table.c', 'uplink.c',
    dependencies: [ipc_messages, s1proto]))

programs += [['henbgw-sessmgr', files('main.c'), [ipc_channels, sessmgr_core, store]]]
