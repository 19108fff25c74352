/* For the host: starts an interpreter as binfmt_misc would, with nothing registered. It stops its
   child at the first instruction, and changes the auxiliary vector there.
   Usage: as_interpreter FLAGS INTERPRETER PROGRAM NAME [ARGUMENTS], where FLAGS has O or P. */
#include "check.h"

#include <elf.h>
#include <sys/ptrace.h>
#include <sys/uio.h>

int main(int count, char **words) {
    int keeps_name = !!strchr(words[1], 'P'), fd = strchr(words[1], 'O') ? open(words[3], O_RDONLY) : -1;
    /* With a descriptor, the path need not lead anywhere. */
    char **list = words + 2;
    if (fd >= 0) words[3] = "-absent";
    if (!keeps_name) words[4] = words[3], words[3] = words[2], list++;
    pid_t child = fork();
    if (!child) ptrace(PTRACE_TRACEME, 0, 0, 0), execv(list[0], list), _exit(127);
    CHECK(waitpid(child, 0, 0) == child);

    char path[64], text[2048] = "";
    sprintf(path, "/proc/%d/stat", child);
    CHECK(read(open(path, O_RDONLY), text, sizeof text - 1) > 0);
    char *field = strrchr(text, ')');
    for (int i = 2; i < 28; i++) field = strchr(field + 1, ' ');
    long *at = (long *)strtoul(field, 0, 10) + 1;
    for (int lists = 0; lists < 2;) lists += !ptrace(PTRACE_PEEKDATA, child, at++, 0);
    for (long type; (type = ptrace(PTRACE_PEEKDATA, child, at, 0)) != AT_NULL; at += 2) {
        if (type == AT_FLAGS) ptrace(PTRACE_POKEDATA, child, at + 1, (long)keeps_name);
        if (type == AT_CLKTCK && fd >= 0) {
            ptrace(PTRACE_POKEDATA, child, at, (long)AT_EXECFD);
            ptrace(PTRACE_POKEDATA, child, at + 1, (long)fd);
        }
    }
    CHECK(ptrace(PTRACE_DETACH, child, 0, 0) == 0);
    return status_of(child);
}
