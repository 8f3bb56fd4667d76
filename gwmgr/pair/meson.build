kept_generated = custom_target('kept-pb',
  input: 'kept.proto',
  output: ['kept.pb-c.c', 'kept.pb-c.h'],
  command: [protoc, '--proto_path=@CURRENT_SOURCE_DIR@', '--c_out=@OUTDIR@', 'kept.proto'])

pair_core = declare_dependency(
  sources: kept_generated[1],
  dependencies: [aper, conf, ipc_messages],
  link_with: static_library('pair_core', 'leg.c', 'pair.c', kept_generated,
    dependencies: [aper, conf, ipc_messages]))
