programs += [['henbgw-bench',
  files('bare_relay.c', 'codec.c', 'echo.c', 'failover.c', 'failover_site.c',
    'family.c', 'latency.c', 'main.c', 'recovery.c', 'relay.c', 'report.c', 'rig.c', 'scale.c',
    'soak.c', 'soak_probe.c'),
  [conf, control, ipc_channels, sim_net, jansson, cc.find_library('m')]]]
