x2proto = declare_dependency(
  dependencies: aper,
  link_with: static_library('x2proto',
    'describe.c', 'endc.c', 'fault.c', 'transfer.c',
    dependencies: aper))
