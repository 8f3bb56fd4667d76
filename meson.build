project('henbgw', 'c',
  version: '0.1.0',
  meson_version: '>=1.0',
  default_options: ['c_std=c17', 'warning_level=2', 'werror=true', 'b_pie=true'])

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE', '-DHENBGW_VERSION="@0@"'.format(meson.project_version()),
  '-Wconversion', '-Wshadow', '-Wformat=2', '-Wvla', '-Wstrict-prototypes',
  '-Wmissing-prototypes', '-Wundef',
  language: 'c')

root = include_directories('.')
libuv = dependency('libuv')
jansson = dependency('jansson')

# In order of dependency: a folder uses only those above it.
subdir('base')

if get_option('tests')
  subdir('tests')
endif
