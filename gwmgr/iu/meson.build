iu_core = declare_dependency(
  dependencies: [iuproto, pair_core],
  link_with: static_library('iu_core', 'cuts.c', 'iu.c', 'routes.c',
    dependencies: [iuproto, pair_core]))
