/* The program's callbacks, other than its read and write functions. */

#include "private.h"

static struct callbacks *const callbacks = &musashi.settings.callbacks;

int32_t musashi_acknowledge(lift68k_machine *machine, void *user, uint8_t level) {
    (void)machine, (void)user;
    if (!callbacks->int_ack) {
        musashi_withdraw_request();
        return LIFT68K_AUTOVECTOR;
    }
    musashi.in_acknowledge = true;
    unsigned answer = (unsigned)callbacks->int_ack(level);
    musashi_catch_up();
    musashi.in_acknowledge = false;
    return answer == M68K_INT_ACK_AUTOVECTOR ? LIFT68K_AUTOVECTOR
           : answer <= UINT8_MAX             ? (int32_t)answer
                                             : LIFT68K_SPURIOUS;
}

void musashi_reset_devices(lift68k_machine *machine, void *user) {
    (void)machine, (void)user;
    if (callbacks->reset && !musashi.resetting) {
        callbacks->reset();
        musashi_catch_up();
        musashi.bus_error = false;
    }
}

static lift68k_action on_illegal(lift68k_machine *machine, void *user,
                                 const lift68k_exception *exception) {
    (void)machine, (void)user;
    uint16_t opcode = musashi_peek(exception->pc);
    if ((opcode & 0xFFF8) == 0x4848 && musashi.settings.type != M68K_CPU_TYPE_68000 &&
        callbacks->bkpt_ack) {
        callbacks->bkpt_ack(musashi.settings.type == M68K_CPU_TYPE_68010 ? 0 : opcode & 7);
    }
    if (!callbacks->illegal) {
        musashi_catch_up();
        return LIFT68K_ACTION_RAISE;
    }
    m68k_set_reg(M68K_REG_PC, exception->pc + 2);
    if (callbacks->illegal(opcode)) {
        musashi_catch_up();
        return LIFT68K_ACTION_RESUME;
    }
    m68k_set_reg(M68K_REG_PC, exception->pc);
    return LIFT68K_ACTION_RAISE;
}

static lift68k_action on_trap(lift68k_machine *machine, void *user,
                              const lift68k_exception *exception) {
    (void)machine, (void)user;
    bool handled = callbacks->trap && callbacks->trap(exception->vector - LIFT68K_VECTOR_TRAP);
    musashi_catch_up();
    return handled ? LIFT68K_ACTION_RESUME : LIFT68K_ACTION_RAISE;
}

static void on_instruction(lift68k_machine *machine, void *user,
                           const lift68k_exception *exception) {
    (void)machine, (void)user;
    if (exception) {
        return;
    }
    if (callbacks->instruction) {
        callbacks->instruction(m68k_get_reg(NULL, M68K_REG_PC));
    }
    if (callbacks->rte || callbacks->cmpild) {
        uint32_t pc = m68k_get_reg(NULL, M68K_REG_PC);
        uint16_t opcode = musashi_peek(pc);
        if (opcode == 0x4E73 && callbacks->rte) {
            callbacks->rte();
        } else if ((opcode & 0xFFF8) == 0x0C80 && callbacks->cmpild) {
            callbacks->cmpild((uint32_t)musashi_peek(pc + 2) << 16 | musashi_peek(pc + 4),
                              opcode & 7);
        }
    }
    musashi_catch_up();
}

/* Hooks cost speed, so the machine has only those that some callback needs. Any that the program has
 * itself set on the machine stay until a callback needs their place. */
void musashi_install_hooks(void) {
    static struct installed { bool illegal, trap, tracer; } installed_on[CPU_TYPES];
    lift68k_machine *machine = musashi_machine();
    musashi_choose_path();

    bool illegal = callbacks->illegal || callbacks->bkpt_ack, trap = callbacks->trap;
    bool tracer = callbacks->instruction || callbacks->rte || callbacks->cmpild;
    struct installed *installed = &installed_on[musashi.settings.type];
    if (illegal == installed->illegal && trap == installed->trap && tracer == installed->tracer) {
        return;
    }
    if (musashi_in_access() && musashi_must_defer()) {
        musashi.deferred.hooks = true;
        return;
    }
    if (illegal != installed->illegal) {
        musashi_check(lift68k_set_hook(machine, LIFT68K_VECTOR_ILLEGAL, LIFT68K_VECTOR_ILLEGAL,
                                       illegal ? on_illegal : NULL, NULL));
    }
    if (trap != installed->trap) {
        musashi_check(lift68k_set_hook(machine, LIFT68K_VECTOR_TRAP, LIFT68K_VECTOR_TRAP + 15,
                                       trap ? on_trap : NULL, NULL));
    }
    if (tracer != installed->tracer) {
        musashi_check(lift68k_set_tracer(machine, tracer ? on_instruction : NULL, NULL));
    }
    *installed = (struct installed){illegal, trap, tracer};
}

void m68k_init(void) {
    *callbacks = (struct callbacks){0};
    musashi_install_hooks();
}

#define SETTER(name, field, result, parameters)                                                    \
    void m68k_set_##name##_callback(result(*callback) parameters) {                                \
        callbacks->field = callback;                                                               \
        musashi_install_hooks();                                                                   \
    }

SETTER(int_ack, int_ack, int, (int))
SETTER(bkpt_ack, bkpt_ack, void, (unsigned))
SETTER(reset_instr, reset, void, (void))
SETTER(pc_changed, pc_changed, void, (unsigned))
SETTER(tas_instr, tas, int, (void))
SETTER(illg_instr, illegal, int, (int))
SETTER(trap_instr, trap, int, (int))
SETTER(fc, function_code, void, (unsigned))
SETTER(rte_instr, rte, void, (void))
SETTER(cmpild_instr, cmpild, void, (unsigned, int))

void m68k_set_instr_hook_callback(m68k_instr_hook callback) {
    callbacks->instruction = callback.with_pc;
    musashi_install_hooks();
}
