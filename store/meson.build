lmdb = dependency('lmdb')

store = declare_dependency(
  dependencies: [ipc, lmdb],
  link_with: static_library('store', 'damage.c', 'layout.c', 'reader.c', 'source.c', 'writer.c',
    dependencies: [ipc, lmdb]))
