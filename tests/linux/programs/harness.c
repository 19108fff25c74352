/* Shows what it was started with, or dies as its first argument says. */
#include "check.h"

#include <sys/utsname.h>

static int depth(int levels) {
    volatile char frame[1 << 16];
    frame[0] = 1;
    return levels ? depth(levels - 1) + frame[0] : 0;
}

static void *idle(void *unused) {
    return (void *)pause();
}

static void crash(int *pointer, int value) {
    *pointer = value;
}

int main(int count, char **words) {
    const char *mode = count > 1 ? words[1] : "";
    struct utsname names;
    if (!strcmp(mode, "crash")) spawn(idle, 0), crash((int *)16, 42);
    if (!strcmp(mode, "abort")) abort();
    if (!strcmp(mode, "terminate")) raise(SIGTERM);
    if (!strcmp(mode, "deep")) return depth(200) != 200;
    if (!strcmp(mode, "execute")) return execv(words[2], words + 2);
    uname(&names);
    for (int i = 0; i < count; i++) printf("%s|", words[i]);
    printf("%s|%s|%s|%d\n", getenv("GREETING") ?: "-", getenv("ADDED") ?: "-", names.release, dup(0));
    return 3;
}
