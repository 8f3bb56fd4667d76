iuproto = declare_dependency(
  dependencies: aper,
  link_with: static_library('iuproto',
    'describe.c', 'm3ua.c', 'nas.c', 'ranap.c', 'sccp.c',
    dependencies: aper))
