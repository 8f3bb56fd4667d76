# What `meson install` installs besides the programs. It never touches /etc.
doc_dir = get_option('datadir') / 'doc' / 'henbgw'
substitutions = {
  'bindir': get_option('prefix') / get_option('bindir'),
  'docdir': get_option('prefix') / doc_dir,
  'libexecdir': libexec_dir,
  'version': meson.project_version(),
}

install_subdir('../docs', install_dir: doc_dir, strip_directory: true)
install_data('../conf/henbgw.example.yaml', install_dir: doc_dir / 'examples')

configure_file(
  input: 'systemd/henbgw.service.in',
  output: 'henbgw.service',
  configuration: substitutions,
  install_dir: 'lib/systemd/system')
install_data('systemd/henbgw.sysusers', rename: 'henbgw.conf', install_dir: 'lib/sysusers.d')

subdir('keepalived')

configure_file(
  input: 'man/henbgw.8.in',
  output: 'henbgw.8',
  configuration: substitutions,
  install_dir: get_option('mandir') / 'man8')
custom_target('henbgw.yaml.5',
  input: ['man/configuration.awk', '../docs/configuration.md'],
  output: 'henbgw.yaml.5',
  command: [find_program('awk'), '-v', 'version=' + meson.project_version(),
            '-v', 'examples=' + substitutions['docdir'] / 'examples', '-f', '@INPUT@'],
  capture: true,
  install: true,
  install_dir: get_option('mandir') / 'man5')
custom_target('henbgw-sim.1',
  input: configure_file(
    input: 'man/henbgw-sim.1.in',
    output: 'henbgw-sim.1.template',
    configuration: substitutions),
  output: 'henbgw-sim.1',
  command: [find_program('man/simulator.sh'), binaries['henbgw-sim'], '@INPUT@'],
  capture: true,
  install: true,
  install_dir: get_option('mandir') / 'man1')

install_data('prometheus/henbgw.rules.yml',
  install_dir: get_option('datadir') / 'henbgw' / 'prometheus')
