base = declare_dependency(
  include_directories: root,
  dependencies: jansson,
  link_with: static_library('base',
    'bytes.c', 'clock.c', 'hashmap.c', 'heap.c', 'identity.c', 'log.c', 'memory.c', 'net.c',
    'steps.c', 'text.c',
    include_directories: root,
    dependencies: jansson))
