project(
  'copulakit', 'c',
  version: '0.2.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=c11', 'warning_level=2'],
)

cc = meson.get_compiler('c')
if not cc.compiles('typedef double pair __attribute__((vector_size(16)));', name: 'vector types')
  error('copulakit needs GCC, Clang or clang-cl: @0@ lacks their vector types'.format(cc.get_id()))
endif

subdir('csrc')
if get_option('driver_only')
  subdir('tests/portability/driver')
  subdir_done()
endif

add_languages('cython', native: false)
py = import('python').find_installation(pure: false)

# Warnings are for the C that we write, not for the C that Cython writes.
generated = ['warning_level=0', 'werror=false']
py.extension_module(
  '_core',
  'copulakit/_kernels/_core.pyx',
  dependencies: kernels,
  override_options: generated,
  limited_api: '3.11',
  subdir: 'copulakit/_kernels',
  install: true,
)
# It reaches the kernels through _core, so that the process has one tier and one fork guard.
py.extension_module(
  'cython_api',
  'copulakit/cython_api.pyx',
  include_directories: 'csrc',
  override_options: generated,
  limited_api: '3.11',
  subdir: 'copulakit',
  install: true,
)

# The whole folder is installed, so that a new module cannot be missing from the wheel.
install_subdir(
  'copulakit',
  install_dir: py.get_install_dir(),
  exclude_files: [
    '_kernels/_boxes.pxi', '_kernels/_merging.pxi', '_kernels/_rasters.pxi', '_kernels/_warps.pxi',
    '_kernels/_c_api.pxd', '_kernels/_copulas.pxi', '_kernels/_core.pxd', '_kernels/_core.pyx',
    '_kernels/_coclust.pxi', '_kernels/_distributions.pxi', '_kernels/_likelihood.pxi',
    '_kernels/_mixture.pxi', '_kernels/_planes.pxi', '_kernels/_rows.pxi', '_kernels/_solving.pxi',
    '_kernels/_pixels.pxi', 'cython_api.pyx',
  ],
  install_tag: 'python-runtime',
)
