/* Calls about the system and its interfaces. None changes anything beyond this process. */
#include "check.h"

#include <ifaddrs.h>
#include <linux/capability.h>
#include <linux/fs.h>
#include <linux/openat2.h>
#include <linux/rtnetlink.h>
#include <linux/sched.h>
#include <mqueue.h>
#include <net/if.h>
#include <netinet/in.h>
#include <semaphore.h>
#include <sys/ioctl.h>
#include <sys/msg.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/sem.h>
#include <sys/shm.h>
#include <sys/timex.h>
#include <sys/uio.h>
#include <termio.h>

#define BAD ((void *)16)

static void capabilities(void) {
    struct __user_cap_header_struct header = {0};
    struct __user_cap_data_struct sets[2];
    FAILS(syscall(SYS_capget, &header, sets), EINVAL);
    CHECK(header.version == _LINUX_CAPABILITY_VERSION_3 && syscall(SYS_capget, &header, sets) == 0);
    printf("%x %x, bound %d\n", sets[0].permitted, sets[1].permitted, prctl(PR_CAPBSET_READ, 0, 0, 0, 0));
    FAILS(syscall(SYS_capget, &header, BAD), EFAULT);
    FAILS(syscall(SYS_capset, BAD, sets), EFAULT);
    sets[0].effective &= ~(1 << CAP_SYS_TIME);
    CHECK(syscall(SYS_capset, &header, sets) == 0 && syscall(SYS_capget, &header, sets) == 0);
    CHECK(!(sets[0].effective & 1 << CAP_SYS_TIME));
}

static void interfaces(void) {
    int fd = socket(AF_INET, SOCK_DGRAM, 0);
    struct ifreq request = {.ifr_name = "lo"}, list[64];
    struct ifconf all = {sizeof list, {.ifcu_req = list}};
    CHECK(ioctl(fd, SIOCGIFFLAGS, &request) == 0 && request.ifr_flags & IFF_LOOPBACK);
    CHECK(ioctl(fd, SIOCGIFMTU, &request) == 0 && ioctl(fd, SIOCGIFCONF, &all) == 0);
    printf("lo is %u, with an MTU of %d\n", if_nametoindex("lo"), request.ifr_mtu);
    FAILS(ioctl(fd, SIOCGIFINDEX, BAD), EFAULT);
    for (int i = 0; i < all.ifc_len / sizeof *list; i++)
        if (!strcmp(list[i].ifr_name, "lo"))
            printf("%d %x\n", list[i].ifr_addr.sa_family, ntohl(((struct sockaddr_in *)&list[i].ifr_addr)->sin_addr.s_addr));

    struct ifaddrs *entry;
    CHECK(getifaddrs(&entry) == 0);
    for (; entry; entry = entry->ifa_next)
        if (entry->ifa_flags & IFF_LOOPBACK) {
            printf("%s %x family %d", entry->ifa_name, entry->ifa_flags, entry->ifa_addr->sa_family);
            if (entry->ifa_addr->sa_family == AF_INET)
                printf(" mask %x", ntohl(((struct sockaddr_in *)entry->ifa_netmask)->sin_addr.s_addr));
            puts("");
        }
}

static void netlink_attributes_and_errors(void) {
    static union { struct nlmsghdr head; char bytes[16384]; } reply;
    struct { struct nlmsghdr head; struct ifinfomsg link; } request = {
        {sizeof request, RTM_GETLINK, NLM_F_REQUEST, 0x1234}, {.ifi_index = if_nametoindex("lo")}};
    int fd = socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE);
    CHECK(write(fd, &request, sizeof request) == sizeof request && read(fd, &reply, sizeof reply) > 0);
    CHECK(reply.head.nlmsg_type == RTM_NEWLINK && reply.head.nlmsg_seq == 0x1234);
    int left = IFLA_PAYLOAD(&reply.head);
    for (struct rtattr *at = IFLA_RTA(NLMSG_DATA(&reply.head)); RTA_OK(at, left); at = RTA_NEXT(at, left)) {
        if (at->rta_type == IFLA_MTU) printf("MTU %u\n", *(unsigned *)RTA_DATA(at));
        if (at->rta_type == IFLA_IFNAME) puts(RTA_DATA(at));
    }
    request.link.ifi_index = 0x7FFFFFF0;
    CHECK(write(fd, &request, sizeof request) == sizeof request && read(fd, &reply, sizeof reply) > 0);
    CHECK(left == 0 && reply.head.nlmsg_type == NLMSG_ERROR && *(int *)NLMSG_DATA(&reply.head) == -ENODEV);
}

static void files_and_terminals(void) {
    int fd = open("file", O_RDWR | O_CREAT, 0600), size, ends[2];
    char text[4] = "";
    CHECK(ioctl(fd, FIGETBSZ, &size) == 0 && size >= 512 && size <= 1 << 20);
    CHECK(write(fd, "ab", 2) == 2 && pwritev2(fd, &(struct iovec){"c", 1}, 1, 0, RWF_APPEND) == 1);
    CHECK(preadv2(fd, &(struct iovec){text, 3}, 1, 0, 0) == 3 && !strcmp(text, "abc"));
    FAILS(preadv2(fd, &(struct iovec){text, 3}, 1, 0, 1 << 30), EOPNOTSUPP);
    CHECK(pipe(ends) == 0 && vmsplice(ends[1], &(struct iovec){"xyz", 3}, 1, 0) == 3);
    CHECK(read(ends[0], text, 3) == 3 && !strcmp(text, "xyz"));
    FAILS(vmsplice(fd, &(struct iovec){text, 3}, 1, 0), EBADF);

    struct open_how how = {O_RDONLY, 0, RESOLVE_NO_SYMLINKS};
    CHECK(symlink("file", "link") == 0 && syscall(SYS_openat2, AT_FDCWD, "file", &how, sizeof how) >= 0);
    FAILS(syscall(SYS_openat2, AT_FDCWD, "link", &how, sizeof how), ELOOP);
    FAILS(syscall(SYS_openat2, AT_FDCWD, "file", &how, 8), EINVAL);
    how = (struct open_how){O_DIRECTORY};
    FAILS(syscall(SYS_openat2, AT_FDCWD, "link", &how, sizeof how), ENOTDIR);

    struct termio settings;
    CHECK(ioctl(posix_openpt(O_RDWR | O_NOCTTY), TCGETA, &settings) == 0);
    printf("%x %x %d\n", settings.c_iflag, settings.c_lflag, settings.c_cc[VINTR]);
}

static void processes(void) {
    int signal = 0, fd = -1, copy = 0;
    struct timex state = {0};
    CHECK(adjtimex(&state) >= 0 && labs(state.time.tv_sec - time(0)) < 100);
    printf("tick %ld, I/O priority %ld\n", state.tick, syscall(SYS_ioprio_get, 1, 0));
    CHECK(!prctl(PR_SET_PDEATHSIG, SIGHUP) && !prctl(PR_GET_PDEATHSIG, &signal) && signal == SIGHUP);
    FAILS(syscall(SYS_membarrier, 8, 0, 0), EPERM);
    CHECK(syscall(SYS_membarrier, 16, 0, 0) == 0 && syscall(SYS_membarrier, 8, 0, 0) == 0);
    CHECK(process_vm_readv(getpid(), &(struct iovec){&copy, 4}, 1, &(struct iovec){&signal, 4}, 1, 0) == 4);
    CHECK(copy == SIGHUP);
    FAILS(syscall(SYS_getrusage, 0, 0), EFAULT);

    struct { uint32_t size, policy; uint64_t flags; int32_t nice; char rest[28]; } attributes;
    CHECK(syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) == 0);
    CHECK(attributes.size == 48 && attributes.nice == getpriority(PRIO_PROCESS, 0));
    CHECK(syscall(SYS_sched_setattr, 0, &attributes, 0) == 0);

    struct clone_args arguments = {.flags = CLONE_PIDFD, .pidfd = (uintptr_t)&fd, .exit_signal = SIGCHLD};
    siginfo_t info;
    long child = syscall(SYS_clone3, &arguments, sizeof arguments);
    if (child == 0) _exit(7);
    /* Some containers refuse the call. */
    CHECK(child > 0 ? !waitid(P_PIDFD, fd, &info, WEXITED) && info.si_status == 7 : errno == ENOSYS);
}

static void *use_time(void *unused) {
    clockid_t clock;
    struct timespec own;
    CHECK(gettid() < 1 << 22 && gettid() != getpid() && !pthread_getcpuclockid(pthread_self(), &clock));
    CHECK(clock_getres(clock, &own) == 0);
    do CHECK(clock_gettime(clock, &own) == 0);
    while (own.tv_sec == 0 && own.tv_nsec < 100000000);
    return 0;
}

static void each_thread_has_its_clock(void) {
    struct timespec before, after;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &before);
    join(spawn(use_time, 0));
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &after);
    CHECK((after.tv_sec - before.tv_sec) * 1000 + (after.tv_nsec - before.tv_nsec) / 1000000 < 50);
}

static sem_t notified;

static void on_message(union sigval value) {
    sem_post(value.sival_ptr);
}

static void queues_and_limits(void) {
    char name[32];
    sprintf(name, "/lift68k-test-%d", getpid());
    mqd_t queue = mq_open(name, O_RDWR | O_CREAT | O_EXCL, 0600, 0);
    CHECK(queue != -1 && mq_unlink(name) == 0 && sem_init(&notified, 0, 0) == 0);
    struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_value.sival_ptr = &notified};
    event.sigev_notify_function = on_message;
    CHECK(mq_notify(queue, &event) == 0 && mq_send(queue, "x", 1, 0) == 0 && sem_wait(&notified) == 0);

    struct seminfo semaphores;
    struct msginfo messages;
    struct shminfo segments;
    CHECK(semctl(0, 0, IPC_INFO, &semaphores) >= 0 && msgctl(0, IPC_INFO, (void *)&messages) >= 0);
    CHECK(shmctl(0, IPC_INFO, (void *)&segments) >= 0);
    printf("%d %d %d %lu\n", semaphores.semvmx, messages.msgmax, messages.msgseg, segments.shmmni);
}

static void advice(void) {
    int fd = open("pages", O_RDWR | O_CREAT, 0600);
    CHECK(ftruncate(fd, 9 << 20) == 0 && pwrite(fd, "f", 1, 0) == 1 && pwrite(fd, "g", 1, 2 * PAGE) == 1);
    for (int length = 2 * PAGE; length <= 9 << 20; length += (9 << 20) - 2 * PAGE) {
        char *view = mmap(0, length, READ_WRITE, MAP_PRIVATE, fd, 0);
        view[0] = view[PAGE] = 'p';
        CHECK(madvise(view, PAGE, MADV_DONTNEED) == 0 && view[0] == 'f' && view[PAGE] == 'p');
        FAILS(madvise(view, PAGE, MADV_FREE), EINVAL);
        view = mremap(view, length, length + PAGE, MREMAP_MAYMOVE);
        CHECK(view != MAP_FAILED && view[PAGE] == 'p' && view[2 * PAGE] == 'g');
    }
    char *shared = mmap(0, PAGE, READ_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0), *own = map_pages(3, READ_WRITE);
    shared[0] = own[0] = own[PAGE] = 1;
    CHECK(madvise(shared, PAGE, MADV_DONTNEED) == 0 && shared[0] == 1);
    CHECK(madvise(shared, PAGE, MADV_REMOVE) == 0 && shared[0] == 0);
    CHECK(!madvise(own, PAGE, MADV_WIPEONFORK) && !madvise(own + 2 * PAGE, PAGE, MADV_DONTFORK));
    pid_t child = fork();
    if (!child) _exit(own[0] != 0 || own[PAGE] != 1 || msync(own + 2 * PAGE, PAGE, 0) != -1);
    CHECK(status_of(child) == 0 && own[0] == 1 && munmap(own + PAGE, PAGE) == 0);
    FAILS(madvise(own, 3 * PAGE, MADV_DONTNEED), ENOMEM);
    CHECK(own[0] == 0);
    FAILS(madvise(own, PAGE, 99), EINVAL);
}

int main(void) {
    RUN(capabilities);
    RUN(interfaces);
    RUN(netlink_attributes_and_errors);
    RUN(files_and_terminals);
    RUN(processes);
    RUN(each_thread_has_its_clock);
    RUN(advice);
    RUN(queues_and_limits);
}
