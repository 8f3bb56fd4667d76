configure_file(
  input: 'henbgw-keepalived.in',
  output: 'henbgw-keepalived',
  configuration: substitutions,
  install_dir: libexec_dir,
  install_mode: 'rwxr-xr-x')

configure_file(
  input: 'keepalived.conf.in',
  output: 'keepalived.conf',
  configuration: substitutions,
  install_dir: doc_dir / 'examples')
