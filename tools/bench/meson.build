programs += [['henbgw-bench',
  files('bare_relay.c', 'codec.c', 'echo.c', 'family.c', 'latency.c', 'main.c', 'recovery.c',
    'relay.c', 'report.c', 'rig.c', 'scale.c'),
  [conf, ipc_channels, sim_net, jansson, cc.find_library('m')]]]
