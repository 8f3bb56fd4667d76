cli_deps = [control, conf, ipc_channels, iuproto, s1proto, sctp, x2proto, dependency('libedit')]
cli = declare_dependency(
  dependencies: cli_deps,
  link_with: static_library('cli',
    'describe.c', 'exchange.c', 'execute.c', 'format.c', 'hints.c', 'interact.c', 'interrupt.c',
    'keygen.c', 'monitor.c', 'pcapng.c', 'printer.c', 'restart.c', 'screen.c', 'trace.c', 'view_json.c',
    'view_text.c', 'view_yaml.c',
    dependencies: cli_deps))

programs += [['henbgw-cli', files('main.c'), [cli]]]

custom_target('henbgw-cli.1',
  input: 'henbgw-cli.1.in',
  output: 'henbgw-cli.1',
  command: executable('write-manual', 'manual.c', dependencies: control),
  feed: true,
  capture: true,
  install: true,
  install_dir: get_option('mandir') / 'man1')
