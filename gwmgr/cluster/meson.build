gwmgr_sources += files('commands.c', 'epoch.c', 'health.c', 'monitoring.c', 'role.c', 'service.c',
  'switchover.c')
