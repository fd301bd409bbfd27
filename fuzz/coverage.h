/* Tells libFuzzer which branches of a kernel an input reaches.

   libFuzzer expects counters that only Clang can add. GCC can call a function at every branch instead, so this
   function keeps the counters, one for each hash of the caller's address. */

enum { COUNTERS = 1 << 14 };
static unsigned char counters[COUNTERS];
/* libFuzzer wants an address and flags for each counter, though only to print them. */
static unsigned long addresses[2 * COUNTERS];

void __sanitizer_cov_8bit_counters_init(unsigned char *start, unsigned char *end);
void __sanitizer_cov_pcs_init(unsigned long *start, unsigned long *end);

#ifdef __clang__
#define UNINSTRUMENTED __attribute__((no_sanitize("address", "coverage"), visibility("hidden")))
#else
#define UNINSTRUMENTED __attribute__((no_sanitize_address, no_sanitize_coverage, visibility("hidden")))
#endif

UNINSTRUMENTED __attribute__((constructor)) void register_counters(void) {
    __sanitizer_cov_8bit_counters_init(counters, counters + COUNTERS);
    __sanitizer_cov_pcs_init(addresses, addresses + 2 * COUNTERS);
}

UNINSTRUMENTED void __sanitizer_cov_trace_pc(void) {
    /* Measured from the counters, so that a seeded run does not depend on where the library is loaded. */
    unsigned long place = (unsigned long)__builtin_return_address(0) - (unsigned long)counters;
    counters[place * 0x9E3779B97F4A7C15UL >> 50]++;
}
