/* One client, which the tests build in the many ways that real ones are built. It is C89, and also C++.
 *
 *   HEADER     what it includes in place of "m68k.h"
 *   WITH_BUS   has bus.c in the same file
 *   HOOKED     expects its instruction hook to be called; SET_HOOK also sets it
 *   TAKES_PC   gives that hook the parameter of Musashi 4
 *   PLUG_IN    exports core_main in place of main */

#include <stdio.h>
#include <string.h>

#ifdef HEADER
#include HEADER
#else
#include "m68k.h"
#endif

#ifdef WITH_BUS
#include "bus.c"
#endif

static unsigned path[3], steps;

#ifdef TAKES_PC
void on_step(unsigned pc) {
#else
void on_step(void) {
    unsigned pc = m68k_get_reg(NULL, M68K_REG_PC);
#endif
    if (steps < 3) {
        path[steps++] = pc;
    }
}

/* Some clients declare what they call again, or keep it in a table of cores. */
void m68k_init(void);
static void (*const reset)(void) = m68k_pulse_reset;

#ifdef PLUG_IN
#define main core_main
#endif

int main(void) {
    char text[100];
    int right;
    m68k_init();
    m68k_set_cpu_type(M68K_CPU_TYPE_68000);
#ifdef SET_HOOK
    m68k_set_instr_hook_callback(NULL);
    m68k_set_instr_hook_callback(on_step);
#endif
    reset();
    m68k_execute(200);
    right = m68k_get_reg(NULL, M68K_REG_D5) == 0xCAFEF00D;
    right &= m68k_disassemble(text, 8, M68K_CPU_TYPE_68000) == 6 && !strncmp(text, "move.l", 6);
#if defined(HOOKED) || defined(SET_HOOK)
    right &= path[0] == 8 && path[1] == 14 && path[2] == 16;
#else
    right &= steps == 0;
#endif
    puts(right ? "passed" : "failed");
    return 0;
}
