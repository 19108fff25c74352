/*
 * Hands a program's memory functions, and the handlers that its m68kconf.h names, to lift68k. It is
 * compiled into the program, so it reaches what a library could not: macros, hidden symbols and
 * functions with C++ linkage. Only m68k.h includes this. Licence: MIT OR Apache-2.0.
 */

#ifdef __GNUC__
/* The program's own choice of warnings and of a standard is not meant for this file. */
#pragma GCC system_header
#define M68K_GLUE static __inline__
#else
#define M68K_GLUE static inline
#endif

/* The value of OPT_SPECIFY_HANDLER, which has had more than one name. */
#define M68K_GLUE_HANDLER 2

/* Whether m68kconf.h has an option that came after Musashi 3.4. */
#if defined(M68K_OPT_ON) || defined(M68K_OPT_SPECIFY_HANDLER) || defined(M68K_EMULATE_030) || \
    defined(M68K_ILLG_HAS_CALLBACK) || defined(M68K_TRAP_HAS_CALLBACK) || defined(M68K_EMULATE_PMMU)
#define M68K_GLUE_IS_4 1
#endif

/* m68k_glue_NAME becomes the function SYMBOL with either linkage, or null if there is none. */
#ifdef __ELF__
#define M68K_GLUE_WEAK(name, result, parameters, symbol, mangled)                           \
    static result m68k_glue_c_##name parameters __attribute__((weakref(#symbol)));          \
    static result m68k_glue_cxx_##name parameters __attribute__((weakref(#mangled)));
#define M68K_GLUE_FIND(name) (m68k_glue_c_##name ? m68k_glue_c_##name : m68k_glue_cxx_##name)
#endif

/* Any of the program's functions may be a macro, so each gets a real function around it. */
#define M68K_GLUE_READ(name, call) \
    M68K_GLUE unsigned int m68k_glue_##name(unsigned int address) { return call; }
#define M68K_GLUE_WRITE(name, call) \
    M68K_GLUE void m68k_glue_##name(unsigned int address, unsigned int value) { call; }

/* Musashi 3 gave its declarations no linkage, so compiled as C++ it called C++ functions. */
#if defined(__ELF__) && !defined(m68k_read_memory_8) && !defined(m68k_read_memory_16) &&    \
    !defined(m68k_read_memory_32) && !defined(m68k_write_memory_8) &&                       \
    !defined(m68k_write_memory_16) && !defined(m68k_write_memory_32) &&                     \
    !defined(m68k_read_disassembler_16) &&                                                  \
    (!defined(M68K_HAS_CONF) || (defined(__cplusplus) && !defined(M68K_GLUE_IS_4)))
M68K_GLUE_WEAK(read_8, unsigned, (unsigned), m68k_read_memory_8, _Z18m68k_read_memory_8j)
M68K_GLUE_WEAK(read_16, unsigned, (unsigned), m68k_read_memory_16, _Z19m68k_read_memory_16j)
M68K_GLUE_WEAK(read_32, unsigned, (unsigned), m68k_read_memory_32, _Z19m68k_read_memory_32j)
M68K_GLUE_WEAK(write_8, void, (unsigned, unsigned), m68k_write_memory_8, _Z19m68k_write_memory_8jj)
M68K_GLUE_WEAK(write_16, void, (unsigned, unsigned), m68k_write_memory_16, _Z20m68k_write_memory_16jj)
M68K_GLUE_WEAK(write_32, void, (unsigned, unsigned), m68k_write_memory_32, _Z20m68k_write_memory_32jj)
M68K_GLUE_WEAK(disassembler, unsigned, (unsigned), m68k_read_disassembler_16, _Z25m68k_read_disassembler_16j)
#define M68K_GLUE_MEMORY(name) M68K_GLUE_FIND(name)
#else
M68K_GLUE_READ(read_8, m68k_read_memory_8(address))
M68K_GLUE_READ(read_16, m68k_read_memory_16(address))
M68K_GLUE_READ(read_32, m68k_read_memory_32(address))
M68K_GLUE_WRITE(write_8, m68k_write_memory_8(address, value))
M68K_GLUE_WRITE(write_16, m68k_write_memory_16(address, value))
M68K_GLUE_WRITE(write_32, m68k_write_memory_32(address, value))
M68K_GLUE_READ(disassembler, m68k_read_disassembler_16(address))
#define M68K_GLUE_MEMORY(name) m68k_glue_##name
#endif

#if M68K_SEPARATE_READS
M68K_GLUE_READ(fetch, m68k_read_immediate_16(address))
M68K_GLUE_READ(program_8, m68k_read_pcrelative_8(address))
M68K_GLUE_READ(program_16, m68k_read_pcrelative_16(address))
M68K_GLUE_READ(program_32, m68k_read_pcrelative_32(address))
#endif

/* Musashi 4 never calls this one, so programs that ask for it may lack it. */
#if !M68K_SIMULATE_PD_WRITES
#define M68K_GLUE_PREDECREMENT 0
#elif defined(__ELF__) && !defined(m68k_write_memory_32_pd)
M68K_GLUE_WEAK(predecrement, void, (unsigned, unsigned), m68k_write_memory_32_pd, _Z23m68k_write_memory_32_pdjj)
#define M68K_GLUE_PREDECREMENT M68K_GLUE_FIND(predecrement)
#else
M68K_GLUE_WRITE(predecrement, m68k_write_memory_32_pd(address, value))
#define M68K_GLUE_PREDECREMENT m68k_glue_predecrement
#endif

/*
 * M68K_INSTRUCTION_CALLBACK has a parameter in Musashi 4 and none before, and the preprocessor
 * cannot ask which. A guess would break programs that build today, so the older form must say so.
 */
#if M68K_INSTRUCTION_HOOK == M68K_GLUE_HANDLER
#if !defined(M68K_HOOK_TAKES_PC) || M68K_HOOK_TAKES_PC
M68K_GLUE void m68k_glue_instr_hook(unsigned int pc) {
    M68K_INSTRUCTION_CALLBACK(pc); /* If yours has no parameter, define M68K_HOOK_TAKES_PC as 0. */
}
#else
M68K_GLUE void m68k_glue_instr_hook(unsigned int pc) { (void)pc; M68K_INSTRUCTION_CALLBACK(); }
#endif
#endif

#if M68K_EMULATE_INT_ACK == M68K_GLUE_HANDLER
M68K_GLUE int m68k_glue_int_ack(int level) { return M68K_INT_ACK_CALLBACK(level); }
#endif
#if M68K_EMULATE_BKPT_ACK == M68K_GLUE_HANDLER
M68K_GLUE void m68k_glue_bkpt_ack(unsigned int data) { (void)data; M68K_BKPT_ACK_CALLBACK(); }
#endif
#if M68K_EMULATE_RESET == M68K_GLUE_HANDLER
M68K_GLUE void m68k_glue_reset_instr(void) { M68K_RESET_CALLBACK(); }
#endif
#if M68K_MONITOR_PC == M68K_GLUE_HANDLER
M68K_GLUE void m68k_glue_pc_changed(unsigned int pc) { M68K_SET_PC_CALLBACK(pc); }
#endif
#if M68K_TAS_HAS_CALLBACK == M68K_GLUE_HANDLER
M68K_GLUE int m68k_glue_tas_instr(void) { return M68K_TAS_CALLBACK(); }
#endif
#if M68K_ILLG_HAS_CALLBACK == M68K_GLUE_HANDLER
M68K_GLUE int m68k_glue_illg_instr(int opcode) { return M68K_ILLG_CALLBACK(opcode); }
#endif
#if M68K_TRAP_HAS_CALLBACK == M68K_GLUE_HANDLER
M68K_GLUE int m68k_glue_trap_instr(int trap) { return M68K_TRAP_CALLBACK(trap); }
#endif
#if M68K_EMULATE_FC == M68K_GLUE_HANDLER
M68K_GLUE void m68k_glue_fc(unsigned int code) { M68K_SET_FC_CALLBACK(code); }
#endif
#if M68K_RTE_HAS_CALLBACK == M68K_GLUE_HANDLER
M68K_GLUE void m68k_glue_rte_instr(void) { M68K_RTE_CALLBACK(); }
#endif
#if M68K_CMPILD_HAS_CALLBACK == M68K_GLUE_HANDLER
M68K_GLUE void m68k_glue_cmpild_instr(unsigned int v, int r) { M68K_CMPILD_CALLBACK(v, r); }
#endif

M68K_GLUE void m68k_glue_apply(void) {
    const struct m68k_conf_memory memory = {
        {M68K_GLUE_MEMORY(read_8), M68K_GLUE_MEMORY(read_16), M68K_GLUE_MEMORY(read_32)},
        {M68K_GLUE_MEMORY(write_8), M68K_GLUE_MEMORY(write_16), M68K_GLUE_MEMORY(write_32)},
#if M68K_SEPARATE_READS
        m68k_glue_fetch,
        {m68k_glue_program_8, m68k_glue_program_16, m68k_glue_program_32},
#else
        M68K_GLUE_MEMORY(read_16),
        {M68K_GLUE_MEMORY(read_8), M68K_GLUE_MEMORY(read_16), M68K_GLUE_MEMORY(read_32)},
#endif
        M68K_GLUE_PREDECREMENT,
    };
#ifdef M68K_HAS_CONF
    m68k_conf_set_memory(&memory);
#else
    m68k_conf_offer_memory(&memory);
#endif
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

M68K_GLUE void m68k_glue_init(void) {
    m68k_init();
    m68k_glue_apply();
}

M68K_GLUE void m68k_glue_pulse_reset(void) {
    m68k_glue_apply();
    m68k_pulse_reset();
}

M68K_GLUE unsigned int m68k_glue_disassemble(char *text, unsigned int pc, unsigned int type) {
    return m68k_conf_disassemble(text, pc, type, M68K_GLUE_MEMORY(disassembler));
}

/* These take no parameters, so that a program can still declare them or take their addresses. */
#define m68k_init m68k_glue_init
#define m68k_pulse_reset m68k_glue_pulse_reset
#define m68k_disassemble m68k_glue_disassemble

/* Or -pedantic would object to the union that takes either kind of hook. */
#if defined(__GNUC__) && !defined(__cplusplus)
#define m68k_set_instr_hook_callback __extension__ m68k_set_instr_hook_callback
#endif
