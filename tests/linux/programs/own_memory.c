/* The emulator's memory is not the guest's, whatever it is called. */
#include "check.h"

int main(void) {
    char parents[64];
    CHECK(symlink("/proc/self/mem", "link") == 0 && symlink("/proc/thread-self", "folder") == 0);
    FAILS(open("/proc/self/mem", O_RDWR), EACCES);
    FAILS(open("link", O_RDWR), EACCES);
    FAILS(open("folder/mem", O_WRONLY), EACCES);
    FAILS(openat(open("/proc/self", O_PATH), "./mem", O_RDONLY), EACCES);
    sprintf(parents, "/proc/%d/mem", getpid());
    pid_t child = fork();
    if (child == 0) _exit(open(parents, O_RDWR) != -1);
    CHECK(status_of(child) == 0);
    CHECK(open("mem", O_RDWR | O_CREAT, 0600) >= 0 && open("/proc/self/stat", O_RDONLY) >= 0);
}
