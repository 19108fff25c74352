/*
 * Hands the functions and macros that a program's m68kconf.h names to lift68k. Only m68k.h includes
 * this. Licence: MIT OR Apache-2.0.
 */

/* The value of OPT_SPECIFY_HANDLER, which has had more than one name. */
#define M68K_GLUE_HANDLER 2

/* Any of the program's functions may be a macro, so each gets a real function around it. */
#define M68K_GLUE_READ(name, call) \
    static inline unsigned int m68k_glue_##name(unsigned int address) { return call; }
#define M68K_GLUE_WRITE(name, call) \
    static inline void m68k_glue_##name(unsigned int address, unsigned int value) { call; }

M68K_GLUE_READ(read_8, m68k_read_memory_8(address))
M68K_GLUE_READ(read_16, m68k_read_memory_16(address))
M68K_GLUE_READ(read_32, m68k_read_memory_32(address))
M68K_GLUE_WRITE(write_8, m68k_write_memory_8(address, value))
M68K_GLUE_WRITE(write_16, m68k_write_memory_16(address, value))
M68K_GLUE_WRITE(write_32, m68k_write_memory_32(address, value))
M68K_GLUE_READ(fetch, m68k_read_immediate_16(address))
M68K_GLUE_READ(program_8, m68k_read_pcrelative_8(address))
M68K_GLUE_READ(program_16, m68k_read_pcrelative_16(address))
M68K_GLUE_READ(program_32, m68k_read_pcrelative_32(address))
M68K_GLUE_WRITE(predecrement, m68k_write_memory_32_pd(address, value))
M68K_GLUE_READ(disassembler, m68k_read_disassembler_16(address))

#if M68K_EMULATE_INT_ACK == M68K_GLUE_HANDLER
static inline int m68k_glue_int_ack(int level) { return M68K_INT_ACK_CALLBACK(level); }
#endif
#if M68K_EMULATE_BKPT_ACK == M68K_GLUE_HANDLER
static inline void m68k_glue_bkpt_ack(unsigned int data) { (void)data; M68K_BKPT_ACK_CALLBACK(); }
#endif
#if M68K_EMULATE_RESET == M68K_GLUE_HANDLER
static inline void m68k_glue_reset_instr(void) { M68K_RESET_CALLBACK(); }
#endif
#if M68K_MONITOR_PC == M68K_GLUE_HANDLER
static inline void m68k_glue_pc_changed(unsigned int pc) { M68K_SET_PC_CALLBACK(pc); }
#endif
#if M68K_TAS_HAS_CALLBACK == M68K_GLUE_HANDLER
static inline int m68k_glue_tas_instr(void) { return M68K_TAS_CALLBACK(); }
#endif
#if M68K_ILLG_HAS_CALLBACK == M68K_GLUE_HANDLER
static inline int m68k_glue_illg_instr(int opcode) { return M68K_ILLG_CALLBACK(opcode); }
#endif
#if M68K_TRAP_HAS_CALLBACK == M68K_GLUE_HANDLER
static inline int m68k_glue_trap_instr(int trap) { return M68K_TRAP_CALLBACK(trap); }
#endif
#if M68K_EMULATE_FC == M68K_GLUE_HANDLER
static inline void m68k_glue_fc(unsigned int code) { M68K_SET_FC_CALLBACK(code); }
#endif
#if M68K_INSTRUCTION_HOOK == M68K_GLUE_HANDLER
static inline void m68k_glue_instr_hook(unsigned int pc) { M68K_INSTRUCTION_CALLBACK(pc); }
#endif
#if M68K_RTE_HAS_CALLBACK == M68K_GLUE_HANDLER
static inline void m68k_glue_rte_instr(void) { M68K_RTE_CALLBACK(); }
#endif
#if M68K_CMPILD_HAS_CALLBACK == M68K_GLUE_HANDLER
static inline void m68k_glue_cmpild_instr(unsigned int v, int r) { M68K_CMPILD_CALLBACK(v, r); }
#endif

static inline void m68k_glue_apply(void) {
    static const struct m68k_conf_memory memory = {
        {m68k_glue_read_8, m68k_glue_read_16, m68k_glue_read_32},
        {m68k_glue_write_8, m68k_glue_write_16, m68k_glue_write_32},
#if M68K_SEPARATE_READS
        m68k_glue_fetch,
        {m68k_glue_program_8, m68k_glue_program_16, m68k_glue_program_32},
#else
        m68k_glue_read_16,
        {m68k_glue_read_8, m68k_glue_read_16, m68k_glue_read_32},
#endif
#if M68K_SIMULATE_PD_WRITES
        m68k_glue_predecrement,
#else
        NULL,
#endif
    };
    m68k_conf_set_memory(&memory);
#if M68K_EMULATE_INT_ACK == M68K_GLUE_HANDLER
    m68k_set_int_ack_callback(m68k_glue_int_ack);
#endif
#if M68K_EMULATE_BKPT_ACK == M68K_GLUE_HANDLER
    m68k_set_bkpt_ack_callback(m68k_glue_bkpt_ack);
#endif
#if M68K_EMULATE_RESET == M68K_GLUE_HANDLER
    m68k_set_reset_instr_callback(m68k_glue_reset_instr);
#endif
#if M68K_MONITOR_PC == M68K_GLUE_HANDLER
    m68k_set_pc_changed_callback(m68k_glue_pc_changed);
#endif
#if M68K_TAS_HAS_CALLBACK == M68K_GLUE_HANDLER
    m68k_set_tas_instr_callback(m68k_glue_tas_instr);
#endif
#if M68K_ILLG_HAS_CALLBACK == M68K_GLUE_HANDLER
    m68k_set_illg_instr_callback(m68k_glue_illg_instr);
#endif
#if M68K_TRAP_HAS_CALLBACK == M68K_GLUE_HANDLER
    m68k_set_trap_instr_callback(m68k_glue_trap_instr);
#endif
#if M68K_EMULATE_FC == M68K_GLUE_HANDLER
    m68k_set_fc_callback(m68k_glue_fc);
#endif
#if M68K_INSTRUCTION_HOOK == M68K_GLUE_HANDLER
    m68k_set_instr_hook_callback(m68k_glue_instr_hook);
#endif
#if M68K_RTE_HAS_CALLBACK == M68K_GLUE_HANDLER
    m68k_set_rte_instr_callback(m68k_glue_rte_instr);
#endif
#if M68K_CMPILD_HAS_CALLBACK == M68K_GLUE_HANDLER
    m68k_set_cmpild_instr_callback(m68k_glue_cmpild_instr);
#endif
}

#define m68k_init() (m68k_init(), m68k_glue_apply())
#define m68k_pulse_reset() (m68k_glue_apply(), m68k_pulse_reset())
#define m68k_disassemble(text, pc, type) \
    m68k_conf_disassemble(text, pc, type, m68k_glue_disassembler)
