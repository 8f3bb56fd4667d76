subdir('core')

# Each service adds its sources and what it needs.
gwmgr_sources = files('holds.c', 'orders.c', 'reload.c', 's1.c', 'services.c', 'shell.c', 'stop.c',
  'turn.c')
gwmgr_deps = [conf, gwmgr_core, ipc_channels, libuv, sctp, store]

subdir('cluster')
subdir('control')

gwmgr_sources += files('iu/commands.c', 'iu/service.c', 'pair/mount.c', 'pair/show.c',
  'x2/commands.c', 'x2/service.c')
gwmgr_deps += [iu_core, x2_core]

gwmgr = declare_dependency(
  dependencies: gwmgr_deps,
  link_with: static_library('gwmgr', gwmgr_sources, dependencies: gwmgr_deps))

programs += [['henbgw-gwmgr', files('main.c'), [gwmgr]]]
