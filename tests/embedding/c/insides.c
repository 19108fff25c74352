/* Clients of the Musashi drop-in that go beyond one thread and m68k.h. Each test runs with the memory
 * unmapped, and again with it mapped. */

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/time.h>
#include <unistd.h>

#include "board.h"
#include "lift68k.h"
#include "m68kcpu.h"

static void contexts_of_zeros(void) {
    static m68ki_cpu_core cpus[2];
    for (unsigned i = 0; i < 2; i++) {
        memset(&cpus[i], 0, sizeof cpus[i]);
        m68k_set_context(&cpus[i]);
        CHECK(reg(M68K_REG_A3) == 0 && reg(M68K_REG_CPU_TYPE) == M68K_CPU_TYPE_68000);
        /* addq.l #5,a3; bra.s * */
        BOOT(i ? M68K_CPU_TYPE_68020 : M68K_CPU_TYPE_68000, 0x5A8B, 0x60FE);
        m68k_set_reg(M68K_REG_A3, 100 * (i + 1));
        EQUAL(m68k_get_context(&cpus[i]), sizeof cpus[i]);
    }
    for (unsigned i = 0; i < 2; i++) {
        m68k_set_context(&cpus[i]);
        m68k_execute(100);
        EQUAL(reg(M68K_REG_A3), 100 * (i + 1) + 5);
    }
}

static void fields_of_a_context(void) {
    m68ki_cpu_core saved;
    /* moveq #-1,d2; stop #$2708; smi d3; bra.s * */
    BOOT(M68K_CPU_TYPE_68000, 0x74FF, STOP, 0x2708, 0x5BC3, 0x60FE);
    m68k_execute(100);
    m68k_get_context(&saved);
    CHECK(saved.dar[2] == UINT32_MAX && saved.pc == START + 6 && saved.stopped == STOP_LEVEL_STOP);
    CHECK(saved.n_flag == NFLAG_SET && saved.not_z_flag && saved.s_flag && saved.int_mask == 0x700);

    m68k_set_context(&saved);
    m68k_execute(100);
    EQUAL(reg(M68K_REG_PC), START + 6);
    saved.dar[3] = 0x4400, saved.stopped = 0;
    EQUAL(m68k_get_reg(&saved, M68K_REG_D3), 0x4400);
    m68k_set_context(&saved);
    m68k_execute(100);
    EQUAL(reg(M68K_REG_D3), 0x44FF);
}

/* A system call in the host: it takes a word from the stack, and answers in D0 and the carry. */
static int system_call(int trap) {
    REG_D[0] = m68ki_pull_16() + (unsigned)trap;
    FLAG_C = CFLAG_SET;
    m68ki_write_32(0x3000, REG_PC);
    return 1;
}

static void slow_port(void) {
    seen = REG_PPC;
    REG_A[2] = 0x1234;
    USE_CYCLES(30);
}

static void internals(void) {
    /* move.w #40,-(sp); trap #2; scs d1; tst.b PORT; move.l a2,d4; bra.s * */
    BOOT(M68K_CPU_TYPE_68000, 0x3F3C, 40, 0x4E42, 0x55C1, 0x4A38, PORT, 0x280A, 0x60FE);
    m68k_set_trap_instr_callback(system_call);
    while (REG_PC != START + 8) {
        m68k_execute(1);
    }
    CHECK(REG_D[0] == 42 && REG_D[1] == 0xFF && REG_SP == STACK && m68ki_read_32(0x3000) == START + 6);
    on_port = slow_port;
    EQUAL(m68k_execute(1), 12 + 30);
    m68k_execute(1);
    CHECK(seen == START + 8 && REG_DA[4] == 0x1234 && !CPU_STOPPED);

    m68ki_push_32(0xABCDEF);
    REG_USP = 0x1800, REG_PC = HANDLER, FLAG_Z = ZFLAG_SET;
    CHECK(reg(M68K_REG_SP) == STACK - 4 && get_bytes(ram + STACK - 4, 4) == 0xABCDEF);
    CHECK(reg(M68K_REG_USP) == 0x1800 && reg(M68K_REG_PC) == HANDLER && m68ki_get_ccr() == 4);
    m68ki_set_sr(0);
    CHECK(REG_SP == 0x1800 && !FLAG_S);
}

enum { TICKS = 100 };
static atomic_uint served;

/* Each request waits for the last to be served, so none may be lost or taken twice. */
static void *tick(void *unused) {
    for (unsigned sent = 0; sent < TICKS; sent++) {
        m68k_set_irq(sent % 2 ? 7 : 3);
        while (served <= sent) {
            usleep(50);
        }
    }
    return unused;
}

static void count_served(void) {
    if (++served >= TICKS) {
        m68k_end_timeslice();
    }
}

static void on_alarm(int signal) { (void)signal, m68k_set_irq(4); }

static void boot_for_ticks(void) {
    /* move #$2000,sr; loop: not.l $3000; bra.s loop */
    BOOT(M68K_CPU_TYPE_68000, 0x46FC, 0x2000, 0x46B8, 0x3000, 0x60FA);
    /* addq.l #1,d7; tst.b PORT; rte */
    PUT(ram + HANDLER, 0x5287, 0x4A38, PORT, RTE);
    served = 0;
    on_port = count_served;
}

static void requests_from_elsewhere(void) {
    pthread_t thread;
    boot_for_ticks();
    EQUAL(pthread_create(&thread, NULL, tick, NULL), 0);
    while (served < TICKS) {
        m68k_execute(20000);
    }
    pthread_join(thread, NULL);
    m68k_execute(20000);
    EQUAL(reg(M68K_REG_D7), TICKS);

    /* A signal comes at any point of this thread, and is heard within one long slice. */
    boot_for_ticks();
    served = TICKS - 3;
    signal(SIGVTALRM, on_alarm);
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL);
    m68k_execute(INT32_MAX);
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){0}, NULL);
    CHECK(served == TICKS && reg(M68K_REG_D7) >= 3);
}

static lift68k_action line_a(lift68k_machine *machine, void *user, const lift68k_exception *exception) {
    (void)machine, (void)user;
    m68k_set_reg(M68K_REG_D1, exception->pc);
    return LIFT68K_ACTION_RESUME;
}

static void the_machine_behind(void) {
    /* dc.w $A000; loop: addq.l #1,d0; move #$2000,sr; bra.s loop */
    BOOT(M68K_CPU_TYPE_68000, 0xA000, 0x5280, 0x46FC, 0x2000, 0x60F8);
    lift68k_machine *machine = m68k_get_machine();
    lift68k_set_hook(machine, LIFT68K_VECTOR_LINE_A, LIFT68K_VECTOR_LINE_A, line_a, NULL);
    lift68k_add_breakpoint(machine, START + 4);
    m68k_set_irq(5);
    EQUAL(m68k_execute(1000), 4 + 8);
    CHECK(m68k_get_outcome()->exit == LIFT68K_EXIT_BREAKPOINT && reg(M68K_REG_D1) == START);
    lift68k_remove_breakpoint(machine, START + 4);

    /* The snapshot has an interrupt waiting, and after it a request that was not yet looked at. */
    for (unsigned level = 5; level <= 6; level++) {
        static uint8_t snapshot[1 << 16];
        size_t size;
        m68k_set_irq(level);
        EQUAL(lift68k_snapshot(machine, snapshot, sizeof snapshot, &size), LIFT68K_OK);
        int cycles = m68k_execute(5000);
        unsigned turns = reg(M68K_REG_D0);
        EQUAL(lift68k_restore(machine, snapshot, size), LIFT68K_OK);
        CHECK(reg(M68K_REG_D0) < turns && reg(M68K_REG_D7) == level - 5);
        EQUAL(m68k_execute(5000), cycles);
        CHECK(reg(M68K_REG_D0) == turns && reg(M68K_REG_D7) == level - 4);
    }
}

int main(void) {
    alarm(120);
    for (mapped = 0; mapped < 2; mapped++) {
        if (mapped) {
            EQUAL(m68k_map_memory(0, sizeof ram, ram, M68K_MAP_RAM), 0);
        }
        contexts_of_zeros();
        fields_of_a_context();
        internals();
        requests_from_elsewhere();
        the_machine_behind();
    }
    puts("passed");
}
