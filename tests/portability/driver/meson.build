executable(
  'driver',
  'copulas.c', 'images.c', 'main.c', 'mixtures.c', 'tables.c',
  dependencies: kernels,
)
