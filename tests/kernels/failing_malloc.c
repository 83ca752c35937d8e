/* Preloaded into a process, this fails one chosen allocation among those of one library. */
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_memalign(size_t, size_t);

static uintptr_t library_start, library_end;
static atomic_long countdown;

void watch(uintptr_t start, uintptr_t end) { library_start = start, library_end = end; }

/* Fails the n-th allocation from now, or none for 0. Returns what was left of the last count. */
long fail_at(long n) { return atomic_exchange(&countdown, n); }

static int fails(void *caller)
{
    const int is_watched = (uintptr_t)caller >= library_start && (uintptr_t)caller < library_end;
    return is_watched && atomic_fetch_sub(&countdown, 1) == 1;
}

#define UNLESS_FAILING(allocation) (fails(__builtin_return_address(0)) ? NULL : (allocation))

void *malloc(size_t size) { return UNLESS_FAILING(__libc_malloc(size)); }
void *calloc(size_t count, size_t size) { return UNLESS_FAILING(__libc_calloc(count, size)); }
void *aligned_alloc(size_t unit, size_t n) { return UNLESS_FAILING(__libc_memalign(unit, n)); }
