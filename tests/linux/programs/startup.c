/* What a program finds when it starts. */
#include "check.h"
#include <dlfcn.h>
#include <elf.h>
#include <limits.h>
#include <math.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>
#include <sys/utsname.h>

extern char _start[];
extern Elf32_Ehdr __ehdr_start;
static __thread int initialised = 42;

int main(int argc, char **argv) {
    for (int i = 1; i < argc; i++)
        printf("argument %d: [%s]\n", i, argv[i]);
    printf("greeting: %s\n", getenv("GREETING"));
    printf("thread-local: %d, root of two: %.15f\n", initialised, sqrt(argc - 3));

    CHECK(getauxval(AT_PAGESZ) == PAGE && getpagesize() == PAGE);
    CHECK(getauxval(AT_ENTRY) == (unsigned long)_start);
    CHECK(getauxval(AT_PHDR) == (unsigned long)&__ehdr_start + __ehdr_start.e_phoff);
    CHECK(getauxval(AT_PHNUM) == __ehdr_start.e_phnum);
    CHECK(getauxval(AT_UID) == getuid() && getauxval(AT_EGID) == getegid());
    CHECK(!strcmp((char *)getauxval(AT_EXECFN), argv[0]));
    char zeros[16] = {}, random[16];
    CHECK(memcmp((char *)getauxval(AT_RANDOM), zeros, 16));
    CHECK(getrandom(random, 16, 0) == 16 && memcmp(random, zeros, 16));

    char own[PATH_MAX] = {}, name[16];
    CHECK(readlink("/proc/self/exe", own, sizeof own) > 0 && !strcmp(own, realpath(argv[0], 0)));
    CHECK(prctl(PR_SET_NAME, "a name of over fifteen bytes") == 0 && prctl(PR_GET_NAME, name) == 0);
    puts(name);

    pthread_attr_t attributes;
    char *stack;
    size_t size;
    CHECK(pthread_getattr_np(pthread_self(), &attributes) == 0);
    CHECK(pthread_attr_getstack(&attributes, (void **)&stack, &size) == 0);
    CHECK(stack < own && own < stack + size);

    struct utsname system;
    struct sysinfo info;
    struct rlimit limit = {64, 64};
    CHECK(uname(&system) == 0 && sysinfo(&info) == 0);
    /* qemu-m68k counts bytes, and cuts them to 32 bits. */
    CHECK(info.mem_unit == 1 || info.totalram > info.freeram);
    printf("%s on %s\n", system.sysname, system.machine);
    CHECK(setrlimit(RLIMIT_NOFILE, &limit) == 0 && sysconf(_SC_OPEN_MAX) == 64);
    FAILS(syscall(9999), ENOSYS);

    /* Only a dynamic program can be sure of loading a library. */
    if (getauxval(AT_BASE)) {
        double (*cosine)(double) = dlsym(dlopen("libm.so.6", RTLD_NOW), "cos");
        CHECK(cosine && cosine(0) == 1);
    }
    return 0;
}
