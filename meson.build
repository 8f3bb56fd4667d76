project('henbgw', 'c',
  version: '0.1.0',
  license: 'Apache-2.0',
  meson_version: '>=1.0',
  default_options: ['c_std=c17', 'warning_level=2', 'werror=true', 'b_pie=true'])

cc = meson.get_compiler('c')
libexec_dir = get_option('prefix') / get_option('libexecdir') / 'henbgw'
add_project_arguments(
  '-D_GNU_SOURCE', '-DHENBGW_VERSION="@0@"'.format(meson.project_version()),
  '-DHENBGW_LIBEXEC_DIR="@0@"'.format(libexec_dir),
  '-Wconversion', '-Wshadow', '-Wformat=2', '-Wvla', '-Wstrict-prototypes',
  '-Wmissing-prototypes', '-Wundef',
  language: 'c')

if get_option('b_sanitize') != 'none'
  add_project_arguments('-fno-sanitize-recover=all', language: 'c')
else
  add_project_arguments(
    cc.get_supported_arguments(
      '-fstack-protector-strong', '-fstack-clash-protection', '-fcf-protection=full',
      '-mbranch-protection=standard'),
    get_option('optimization') == '0' ? [] : ['-U_FORTIFY_SOURCE', '-D_FORTIFY_SOURCE=2'],
    language: 'c')
endif
add_project_link_arguments('-Wl,-z,relro,-z,now,-z,noexecstack', language: 'c')

root = include_directories('.')
libuv = dependency('libuv')
jansson = dependency('jansson')

# A program's folder adds [name, sources, dependencies]; bin/ links them.
programs = []

# In order of dependency: a folder uses only those above it.
subdir('base')
subdir('conf')
subdir('control')
subdir('ipc')
subdir('sctp')
subdir('aper')
subdir('s1proto')
subdir('x2proto')
subdir('iuproto')
subdir('store')
subdir('checkpoint')
subdir('supervisor')
subdir('sessmgr')
subdir('gwmgr/pair')
subdir('gwmgr/x2')
subdir('gwmgr/iu')
subdir('gwmgr')
subdir('tools/sim')
subdir('tools/cli')
subdir('tools/bench')

subdir('bin')
subdir('packaging')

if get_option('tests')
  subdir('tests')
endif
