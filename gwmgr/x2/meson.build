x2_core = declare_dependency(
  dependencies: [pair_core, x2proto],
  link_with: static_library('x2_core',
    'endc.c', 'endc_cells.c', 'gateway.c', 'input.c', 'paths.c', 'peers.c',
    dependencies: [pair_core, x2proto]))
