test('demo', find_program('demo_test.sh'),
  args: meson.project_build_root() / 'bin',
  depends: [binaries['henbgw'], binaries['henbgw-gwmgr'], binaries['henbgw-sessmgr'],
            binaries['henbgw-checkpoint'], binaries['henbgw-cli'], binaries['henbgw-sim']],
  timeout: 600)

test('install', find_program('install_test.sh'),
  args: [meson.project_build_root(), get_option('prefix')],
  timeout: 600)
