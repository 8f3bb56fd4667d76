control = declare_dependency(
  dependencies: base,
  link_with: static_library('control', 'commands.c', 'parse.c', 'reply.c', 'wire.c', 'words.c',
    dependencies: base))
