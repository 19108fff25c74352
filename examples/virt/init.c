/* A first process that tries what a kernel needs of its CPU, says how each part went, and powers
 * off. Given the argument `shell` on the kernel's command line, it echoes lines instead. */

#include <fcntl.h>
#include <float.h>
#include <math.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { PAGE = 4096, PAGES = 200 };

static void report(const char *part, int passed) {
    printf("init: %s %s\n", part, passed ? "ok" : "FAILED");
    fflush(stdout);
}

static int exits_with(pid_t child, int wanted) {
    int status;
    return waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) == wanted;
}

static char *new_pages(int count) {
    return mmap(NULL, count * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

/* Each addition is to a long that lies across two pages, of which the second is new. */
static int paging(void) {
    char *pages = new_pages(PAGES);
    unsigned long sum = 0;
    for (int page = 1; page < PAGES; page++) {
        long *across = (long *)(pages + page * PAGE - 2);
        __asm__ volatile("add.l %1,%0" : "+m"(*across) : "d"(0x10001 * page));
        sum += *across;
    }
    return sum == 0x10001UL * (PAGES * (PAGES - 1) / 2);
}

static int copy_on_write(void) {
    char *pages = new_pages(PAGES);
    memset(pages, 1, PAGES * PAGE);
    pid_t child = fork();
    if (child == 0) {
        int sum = 0;
        for (int page = 0; page < PAGES; page++) {
            sum += ++*(volatile char *)(pages + page * PAGE);
        }
        _exit(sum == 2 * PAGES);
    }
    return exits_with(child, 1) && !memchr(pages, 2, PAGES * PAGE);
}

static int exec_and_pipes(void) {
    int ends[2];
    char heard[16] = "";
    if (pipe(ends) != 0) {
        return 0;
    }
    pid_t child = fork();
    if (child == 0) {
        dup2(ends[1], STDOUT_FILENO);
        execl("/init", "init", "speak", NULL);
        _exit(1);
    }
    /* The kernel faults on this page in the middle of its copy. */
    char *fresh = new_pages(1);
    memcpy(heard, fresh, read(ends[0], fresh, 15) > 0 ? 15 : 0);
    return exits_with(child, 7) && strcmp(heard, "spoken") == 0;
}

static char *guarded;
static volatile int faults;
static sigjmp_buf escape;

static void unprotect(int signal, siginfo_t *info, void *context) {
    (void)signal, (void)context;
    faults += info->si_addr == guarded + 8;
    mprotect(guarded, PAGE, PROT_READ | PROT_WRITE);
}

static void leave(int signal) {
    siglongjmp(escape, signal);
}

/* The store is finished after its handler has returned. */
static int signals(void) {
    guarded = new_pages(1);
    guarded[8] = 40;
    mprotect(guarded, PAGE, PROT_READ);
    sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = unprotect, .sa_flags = SA_SIGINFO}, NULL);
    __asm__ volatile("addq.b #2,%0" : "+m"(guarded[8]));

    signal(SIGFPE, leave);
    if (sigsetjmp(escape, 1) == 0) {
        volatile int zero = 0, quotient = 7 / zero;
        return quotient & 0;
    }
    return faults == 1 && guarded[8] == 42;
}

static int is_near(long double value, long double wanted) {
    return fabsl(value - wanted) <= fabsl(wanted) * 1e-15L;
}

/* On a 68040 or 68060 most of this traps to the kernel's support software. */
static int arithmetic(void) {
    volatile double one = 1, tiny = DBL_MIN, huge = DBL_MAX, denormal = DBL_MIN / 4;
    volatile long double least = LDBL_MIN, most = LDBL_MAX;
    volatile unsigned large = 0xFFFFFFFF;
    volatile double under = tiny / 8, over = huge * 2;
    long double sine = one, logarithm = 10 * one;
    __asm__("fsin.x %0\n\tflogn.x %1" : "+f"(sine), "+f"(logarithm));
    int checks[] = {
        is_near(sine, 0.841470984807896506652L),
        is_near(logarithm, 2.302585092994045684018L),
        (int)(one * 2.75) == 2,
        fmod(17 * one, 5) == 2,
        denormal * 4 == tiny,
        under * 8 == tiny,
        isinf(over),
        isinf(most * most),
        least / 16 * 16 == least,
        (unsigned long long)large * large == 0xFFFFFFFE00000001,
    };
    int failed = 0;
    for (unsigned index = 0; index < sizeof checks / sizeof *checks; index++) {
        failed += checks[index] ? 0 : printf("init: check %u is wrong\n", index);
    }
    return failed == 0;
}

/* Two processes keep their sums in the FPU while the timer switches between them. */
static int fpu_contexts(void) {
    pid_t child = fork();
    volatile double step = child == 0 ? 0.5 : 0.25;
    double sum = 0;
    for (int turn = 0; turn < 400000; turn++) {
        sum += step;
    }
    if (child == 0) {
        _exit(sum == 200000);
    }
    return exits_with(child, 1) && sum == 100000;
}

static int sleeping(void) {
    /* This kernel has only the calls with 64-bit times, and sleep() uses an older one. */
    long long length[2] = {3, 0};
    time_t before = time(NULL);
    syscall(SYS_clock_nanosleep_time64, CLOCK_MONOTONIC, 0, length, NULL);
    return time(NULL) - before >= 2;
}

static int disk(void) {
    static const char text[] = "written by the guest\n";
    char again[sizeof text] = "";
    mkdir("/mnt", 0755);
    int file = mount("/dev/vda", "/mnt", "ext2", 0, NULL) ? -1 : creat("/mnt/note", 0644);
    if (write(file, text, strlen(text)) < 0 || fsync(file) || close(file) || umount("/mnt")) {
        return 0;
    }
    file = mount("/dev/vda", "/mnt", "ext2", MS_RDONLY, NULL) ? -1 : open("/mnt/note", O_RDONLY);
    return read(file, again, sizeof again) > 0 && strcmp(again, text) == 0;
}

static void shell(void) {
    puts("init: type some lines, and then `off`");
    for (char line[256]; fgets(line, sizeof line, stdin) && strcmp(line, "off\n") != 0;) {
        printf("init: heard %s", line);
    }
}

int main(int count, char **arguments) {
    const char *mode = count > 1 ? arguments[1] : "";
    if (strcmp(mode, "speak") == 0) {
        fputs("spoken", stdout);
        return 7;
    }
    mkdir("/dev", 0755);
    mount("devtmpfs", "/dev", "devtmpfs", 0, NULL);
    if (strcmp(mode, "shell") == 0) {
        shell();
    } else {
        report("paging", paging());
        report("copy-on-write", copy_on_write());
        report("exec and pipes", exec_and_pipes());
        report("signals", signals());
        report("arithmetic", arithmetic());
        report("FPU contexts", fpu_contexts());
        report("sleeping", sleeping());
        if (access("/dev/vda", F_OK) == 0) {
            report("disk", disk());
        }
    }
    fflush(stdout);
    reboot(RB_POWER_OFF);
}
