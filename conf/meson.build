conf = declare_dependency(
  dependencies: base,
  link_with: static_library('conf',
    'check.c', 'conf.c', 'document.c', 'encoding.c', 'identity.c', 'place.c', 'quantity.c',
    'reader.c', 'reconcile.c', 'schema.c', 'structure.c',
    dependencies: [base, dependency('yaml-0.1')]))
