programs += [['henbgw',
  files('handover.c', 'holdings.c', 'loop.c', 'main.c', 'messages.c', 'notify.c', 'plans.c',
    'site.c', 'spawn.c', 'wards.c'),
  [conf, ipc]]]
