/* A garbage collector's write barrier: barrier ROUNDS
 *
 * Each round protects the heap, and a signal handler opens the pages that are written. */
#include <signal.h>
#include <sys/mman.h>

#include "rounds.h"

enum { PAGE = 4096, PAGES = 10000 };

static char *heap;
static volatile uint32_t dirty_pages;

static void mark_dirty(int signal, siginfo_t *fault, void *context)
{
    (void)signal, (void)context;
    dirty_pages++;
    if (mprotect(heap + ((char *)fault->si_addr - heap) / PAGE * PAGE, PAGE, PROT_READ | PROT_WRITE) != 0)
        abort();
}

static void run_round(void)
{
    require(mprotect(heap, PAGES * PAGE, PROT_READ) == 0, "the heap is protected");
    for (int store = 0; store < PAGES / 2; store++)
        checksum_add(++((volatile uint32_t *)heap)[random_below(PAGES) * (PAGE / 4)]);
    checksum_add(dirty_pages);
}

int main(int argc, char **argv)
{
    struct sigaction action = {.sa_sigaction = mark_dirty, .sa_flags = SA_SIGINFO};
    heap = mmap(NULL, PAGES * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    require(heap != MAP_FAILED && sigaction(SIGSEGV, &action, NULL) == 0, "there is a heap");
    return run_rounds(argc, argv, run_round);
}
