/* The configurations that client.c is built with. VERSION is 3 or 4 for one that is whole. */

#define OPT_OFF 0
#define OPT_ON 1
#define OPT_SPECIFY_HANDLER 2

#if VERSION >= 3
#define M68K_EMULATE_010 OPT_ON
#define M68K_USE_64_BIT OPT_OFF
#endif
#if VERSION >= 4
#define M68K_EMULATE_030 OPT_ON
/* There is no m68k_write_memory_32_pd. */
#define M68K_SIMULATE_PD_WRITES OPT_ON
#endif

#define M68K_INSTRUCTION_HOOK OPT_SPECIFY_HANDLER
#ifdef TAKES_PC
void on_step(unsigned pc);
#define M68K_INSTRUCTION_CALLBACK(pc) do { on_step((pc) + 0); } while (0)
#else
void on_step(void);
#define M68K_HOOK_TAKES_PC 0
#define M68K_INSTRUCTION_CALLBACK() on_step()
#endif
