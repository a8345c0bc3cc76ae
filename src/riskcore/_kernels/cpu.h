/* The highest instruction set that both the processor and the operating system support. */
#ifndef RISKCORE_CPU_H
#define RISKCORE_CPU_H

#define RC_TEXT(x) #x
#define RC_VALUE_TEXT(x) RC_TEXT(x)
#if defined(__clang__)
#define RC_COMPILER "Clang " __clang_version__
#elif defined(_MSC_VER)
#define RC_COMPILER "MSVC " RC_VALUE_TEXT(_MSC_FULL_VER)
#else
#define RC_COMPILER "GCC " __VERSION__
#endif

#if defined(_MSC_VER) && defined(_M_X64)
#include <intrin.h>

static int rc_cpu_level(void) {
    const unsigned fma_osxsave_avx = 1u << 12 | 1u << 27 | 1u << 28;
    const unsigned bmi_avx2 = 1u << 3 | 1u << 5 | 1u << 8; /* /arch:AVX2 may emit BMI too */
    const unsigned avx512 = 1u << 16 | 1u << 17 | 1u << 28 | 1u << 30 | 1u << 31;
    int info[4];
    unsigned long long saved;
    __cpuid(info, 0);
    if (info[0] < 7) return 0;
    __cpuid(info, 1);
    if (((unsigned)info[2] & fma_osxsave_avx) != fma_osxsave_avx) return 0;
    saved = _xgetbv(0); /* the registers that the operating system preserves */
    __cpuidex(info, 7, 0);
    if ((saved & 0x06) != 0x06 || ((unsigned)info[1] & bmi_avx2) != bmi_avx2) return 0;
    return (saved & 0xE0) == 0xE0 && ((unsigned)info[1] & avx512) == avx512 ? 2 : 1;
}

#elif defined(__x86_64__)

static int rc_cpu_level(void) {
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512cd") &&
                   __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
                   __builtin_cpu_supports("avx512vl")
               ? 2
               : 1;
}

#else

static int rc_cpu_level(void) { return 0; }

#endif
#endif
