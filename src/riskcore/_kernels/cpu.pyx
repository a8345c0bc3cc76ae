"""What the processor and the operating system can run. Built for the baseline only."""

cdef extern from "cpu.h":
    int rc_cpu_level() noexcept
    const char* RC_COMPILER


def best_level():
    return rc_cpu_level()


def compiler():
    return RC_COMPILER.decode()
