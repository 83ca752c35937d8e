# Fused multiply-adds are wanted, but not -ffast-math: linking with it changes the
# floating-point mode of the whole process.
# clang-cl takes Clang's own options behind a prefix.
clang = cc.get_id() == 'clang-cl' ? '/clang:' : ''
kernel_args = cc.get_supported_arguments(
  clang + '-ffp-contract=fast', clang + '-fno-math-errno',
  '-Wshadow', '-Wconversion', '-Wstrict-prototypes',
)

tiers = {'baseline': []}
dispatch_args = []
if host_machine.cpu_family() == 'x86_64'
  tiers += {
    'avx2': ['-mavx2', '-mfma'],
    'avx512': ['-mavx512f', '-mavx512dq', '-mfma'],
  }
  dispatch_args += '-DCK_X86_TIERS'
  # On Windows GCC aligns the stack to 16 bytes only, and yet keeps wider vectors there.
  if host_machine.system() == 'windows' and cc.get_id() == 'gcc'
    kernel_args += '-Wa,-muse-unaligned-vector-move'
    kernel_args += '-Wno-float-conversion'  # MinGW's own isnan and isfinite set it off
  endif
endif

tier_libraries = []
foreach name, flags : tiers
  tier_libraries += static_library(
    name + '_single',
    'simd/blur.c', 'simd/class_posterior.c', 'simd/context.c', 'simd/label_boxes.c',
    'simd/level_posterior.c', 'simd/levels.c', 'simd/potts.c', 'simd/row_sums.c',
    c_args: kernel_args + flags + ['-DCK_TIER=' + name, '-DCK_SINGLE'],
    gnu_symbol_visibility: 'hidden',
  )
  tier_libraries += static_library(
    name,
    'simd/assignments.c', 'simd/box_posterior.c', 'simd/box_scores.c', 'simd/box_sums.c',
    'simd/classify.c', 'simd/diagonal_sums.c', 'simd/distributions.c', 'simd/elliptical.c',
    'simd/empirical.c', 'simd/functions.c', 'simd/label_boxes.c', 'simd/levels.c', 'simd/margin.c',
    'simd/kmeans.c', 'simd/laws.c', 'simd/row_scores.c', 'simd/row_sums.c',
    'simd/archimedean/archimedean.c', 'simd/archimedean/nested.c',
    c_args: kernel_args + flags + ['-DCK_TIER=' + name],
    gnu_symbol_visibility: 'hidden',
  )
endforeach

runtime = [
  cc.find_library('m', required: false),
  dependency('threads'),
  dependency('openmp', required: get_option('openmp')),
]

to_link = []
foreach library : runtime
  to_link += library.partial_dependency(link_args: true, links: true)
endforeach

kernels = declare_dependency(
  link_with: static_library(
    'kernels',
    'concordance.c', 'dispatch.c', 'distinct_rows.c', 'find_levels.c', 'mixture_copula.c',
    'packed_rows.c', 'parallel.c', 'pixels.c', 'pooled_ranks.c', 'prepare_mixture.c', 'priors.c',
    'quantile_table.c', 'scale_rules.c', 'step.c', 'student.c', 'warps.c',
    'solvers/coordinates.c', 'solvers/correlations.c', 'solvers/kmeans.c', 'solvers/lbfgs.c',
    'solvers/pseudo_em.c', 'solvers/workspace.c',
    'regions/contours.c', 'regions/filters.c', 'regions/merge.c', 'regions/pieces.c',
    'regions/snap.c', 'regions/sums.c',
    c_args: kernel_args + dispatch_args,
    dependencies: runtime,
    link_whole: tier_libraries,
    gnu_symbol_visibility: 'hidden',
  ),
  include_directories: '.',
  dependencies: to_link,
)
