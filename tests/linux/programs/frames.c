/* What the m68k's kernel copies from the processor's frame: see its traps.c and signal.c. */
#include "check.h"

#include <setjmp.h>

static sigjmp_buf back;
static volatile unsigned code, format, extra[3];
static char *volatile address;

static void plain(int signal, int vector, struct sigcontext *context) {
    code = vector, format = context->sc_formatvec;
    for (int i = 0; i < 3; i++) extra[i] = ((unsigned *)(context + 1))[i];
    siglongjmp(back, 1);
}

static void detailed(int signal, siginfo_t *info, void *context) {
    address = info->si_addr;
    CHECK(((ucontext_t *)context)->__glibc_reserved1[54] == format);
    siglongjmp(back, 1);
}

static const int signals[] = {SIGILL, SIGFPE, SIGTRAP, SIGSEGV};

/* Runs the code under each kind of handler. */
#define RAISE(label, setup, instruction)                                                      \
    extern char label[];                                                                      \
    for (volatile int turn = 0; turn < 2; turn++) {                                           \
        for (int i = 0; i < 4; i++)                                                           \
            turn ? handle(signals[i], detailed, 0) : (void)signal(signals[i], (void *)plain); \
        if (!sigsetjmp(back, 1))                                                              \
            __asm__ volatile(setup "\n" #label ": " instruction : : : "d0", "d1", "a0");      \
    }

int main(void) {
    RAISE(divides, "moveq #0,%%d0", "divu.w %%d0,%%d1");
    CHECK(format == 0x2014 && code == 0x14 && extra[0] == (unsigned)divides && address == divides);
    RAISE(overflows, "move #2,%%ccr", "trapv");
    CHECK(format == 0x201C && address == overflows);
    RAISE(is_illegal, "", "illegal");
    CHECK(format == 0x0010 && address == is_illegal);
    RAISE(traps, "", "trap #5");
    CHECK(format == 0x0094 && address == traps + 2);
    RAISE(breaks, "", "trap #15");
    CHECK(format == 0x00BC && address == breaks + 2);
    RAISE(stores, "", "move.l %%d0,0x120");
    CHECK(format == 0xB008 && extra[2] == 0x120 && !(extra[0] & 0x40) && address == (char *)0x120);
    RAISE(exchanges, "move.l #335,%%d0; lea 0x140,%%a0", "trap #0");
    CHECK(format == 0x0080 && address == (char *)0x140);
    puts("passed");
}
