s1proto = declare_dependency(
  dependencies: aper,
  link_with: static_library('s1proto',
    'builder.c', 'cause.c', 'check.c', 'describe.c', 'endings.c', 'ies.c', 'messages.c',
    'overload.c', 'paging.c', 'relay.c', 'reset.c', 'routing.c', 'setup.c', 'status.c',
    'transfer.c', 'warning.c',
    dependencies: aper))
