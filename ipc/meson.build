protobuf_c = dependency('libprotobuf-c')
protoc = find_program('protoc-c')

ipc_generated = []
ipc_headers = []
foreach name : ['channel', 'cluster', 'state', 'supervisor']
  generated = custom_target(name + '-pb',
    input: name + '.proto',
    output: [name + '.pb-c.c', name + '.pb-c.h'],
    command: [protoc, '--proto_path=@CURRENT_SOURCE_DIR@', '--c_out=@OUTDIR@', name + '.proto'])
  ipc_generated += generated
  ipc_headers += generated[1]
endforeach

# The messages alone, for the cores, which do no I/O.
ipc_messages = declare_dependency(
  sources: ipc_headers,
  dependencies: [base, protobuf_c],
  link_with: static_library('ipc_messages', 'message.c', 'records.c', ipc_generated,
    dependencies: [base, protobuf_c]))

# The supervisor's tether, from either end.
ipc = declare_dependency(
  dependencies: ipc_messages,
  link_with: static_library('ipc', 'child.c', 'process.c', 'tether.c',
    dependencies: ipc_messages))

libzmq = dependency('libzmq')
ipc_channels = declare_dependency(
  dependencies: [ipc, libzmq],
  link_with: static_library('ipc_channels', 'channel.c', 'keys.c', dependencies: [ipc, libzmq]))
