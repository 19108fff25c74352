/* Each call that blocks is interrupted by a handler, restarts or not, and lets other threads run. */
#define _FILE_OFFSET_BITS 64
#include "check.h"

#include <linux/futex.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/msg.h>
#include <sys/sem.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/un.h>

static int ends[2], pair[2], one, other, *word;
static pid_t child;
static char bytes[1 << 16];
static struct { long type; char text[8]; } message = {1};
static struct sockaddr_un name = {AF_UNIX, "socket"};
static struct flock whole = {.l_type = F_WRLCK}, none = {.l_type = F_UNLCK};

/* Each has three parts: what makes the call block, the call, and what lets it go on. */
#define CALL(name, prepare, call, release)            \
    static void name##_prepare(void) { prepare; }     \
    static long name##_call(void) { return call; }    \
    static void name##_release(void) { release; }

#define PIPE CHECK(pipe(ends) == 0)
#define FEED CHECK(write(ends[1], "x", 1) == 1)
#define SOCKETS(kind) CHECK(socketpair(AF_UNIX, kind, 0, pair) == 0)
#define SEND CHECK(write(pair[1], "x", 1) == 1)
#define FILES one = open("lock", O_RDWR | O_CREAT, 0600), other = open("lock", O_RDWR)
#define CHILD PIPE; if (!(child = fork())) _exit(close(ends[1]) + read(ends[0], bytes, 1))
#define FIFO unlink("fifo"); CHECK(mkfifo("fifo", 0600) == 0)

static struct mmsghdr batch = {{.msg_iov = &(struct iovec){bytes, 1}, .msg_iovlen = 1}};

CALL(read_pipe, PIPE, read(ends[0], bytes, 1), FEED)
CALL(write_pipe, PIPE; CHECK(write(ends[1], bytes, sizeof bytes) == sizeof bytes),
     write(ends[1], "x", 1), CHECK(read(ends[0], bytes, sizeof bytes) > 0))
CALL(vmsplice_pipe, PIPE, vmsplice(ends[0], &(struct iovec){bytes, 1}, 1, 0), FEED)
CALL(read_counter, one = eventfd(0, 0), read(one, bytes, 8), eventfd_write(one, 1))
CALL(receive, SOCKETS(SOCK_STREAM), recv(pair[0], bytes, 1, 0), SEND)
CALL(receive_batch, SOCKETS(SOCK_DGRAM), recvmmsg(pair[0], &batch, 1, 0, 0), SEND)
CALL(accept_one, unlink("socket"); one = socket(AF_UNIX, SOCK_STREAM, 0);
     CHECK(!bind(one, (void *)&name, sizeof name) && !listen(one, 1)), accept(one, 0, 0),
     CHECK(!connect(socket(AF_UNIX, SOCK_STREAM, 0), (void *)&name, sizeof name)))
CALL(open_reader, FIFO, open("fifo", O_RDONLY), open("fifo", O_RDWR))
CALL(open_writer, FIFO, open("fifo", O_WRONLY), open("fifo", O_RDWR))
CALL(lock_file, unlink("lock"); FILES; flock(one, LOCK_EX), flock(other, LOCK_EX), flock(one, LOCK_UN))
CALL(lock_range, unlink("lock"); FILES; CHECK(!fcntl(one, F_OFD_SETLK, &whole)),
     fcntl(other, F_OFD_SETLKW, &whole), fcntl(one, F_OFD_SETLK, &none))
CALL(wait_child, CHILD, waitpid(child, 0, 0), FEED)
CALL(wait_info, CHILD, waitid(P_PID, child, (siginfo_t *)bytes, WEXITED), FEED)
CALL(private_futex, *word = 0, syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, 0, 0) && errno != EAGAIN ? -1 : 0,
     *word = 1; syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, 1))
CALL(shared_futex, *word = 0, syscall(SYS_futex, word, FUTEX_WAIT, 0, 0) && errno != EAGAIN ? -1 : 0,
     *word = 1; syscall(SYS_futex, word, FUTEX_WAKE, 1))
CALL(poll_pipe, PIPE, poll(&(struct pollfd){ends[0], POLLIN}, 1, -1), FEED)
CALL(epoll_pipe, PIPE; one = epoll_create1(0);
     epoll_ctl(one, EPOLL_CTL_ADD, ends[0], &(struct epoll_event){EPOLLIN}),
     epoll_wait(one, (void *)bytes, 1, -1), FEED)

static int semaphore, queue;
CALL(take_semaphore, semctl(semaphore, 0, SETVAL, 0), semop(semaphore, &(struct sembuf){0, -1}, 1),
     semctl(semaphore, 0, SETVAL, 1))
CALL(take_message, while (msgrcv(queue, &message, 8, 0, IPC_NOWAIT) > 0), msgrcv(queue, &message, 8, 0, 0),
     msgsnd(queue, &message, 8, 0))

static const struct call {
    const char *name;
    void (*prepare)(void), (*release)(void);
    long (*call)(void);
} *current, calls[] = {
#define ENTRY(name) {#name, name##_prepare, name##_release, name##_call}
    ENTRY(read_pipe), ENTRY(write_pipe), ENTRY(vmsplice_pipe), ENTRY(read_counter), ENTRY(receive),
    ENTRY(receive_batch), ENTRY(accept_one), ENTRY(open_reader), ENTRY(open_writer), ENTRY(lock_file),
    ENTRY(lock_range), ENTRY(wait_child), ENTRY(wait_info), ENTRY(private_futex), ENTRY(shared_futex),
    ENTRY(poll_pipe), ENTRY(epoll_pipe), ENTRY(take_semaphore), ENTRY(take_message),
};

/* A signal may come before the call has begun, so only a late one lets it go on. */
static volatile int ticks, releasing_tick;

static void on_tick(int signal, siginfo_t *info, void *context) {
    int saved = errno;
    if (++ticks == releasing_tick) current->release();
    errno = saved;
}

static int with_ticks(int flags, int release_at) {
    current->prepare();
    handle(SIGALRM, on_tick, flags);
    ticks = 0, releasing_tick = release_at;
    tick_every(3);
    long result = current->call();
    int error = result == -1 ? errno : 0;
    tick_every(0);
    if (error && (!release_at || ticks < release_at)) current->release();
    return error;
}

static void *release_soon(void *unused) {
    usleep(2000);
    current->release();
    return 0;
}

static void remove_objects(void) {
    semctl(semaphore, 0, IPC_RMID), msgctl(queue, IPC_RMID, 0);
}

/* A waiter is in the kernel's queues, where others can see it. */
static void waiters_are_seen_by_other_processes(void) {
    *word = 0;
    semctl(semaphore, 0, SETVAL, 0);
    if (!(child = fork())) {
        CHECK(syscall(SYS_futex, word, FUTEX_WAIT, 0, 0) == 0);
        _exit(take_semaphore_call());
    }
    while (syscall(SYS_futex, word, FUTEX_CMP_REQUEUE, 0, 1, word + 1, 0) != 1) usleep(1000);
    CHECK(syscall(SYS_futex, word, FUTEX_WAKE, 9) == 0 && syscall(SYS_futex, word + 1, FUTEX_WAKE, 9) == 1);
    while (semctl(semaphore, 0, GETNCNT) != 1) usleep(1000);
    take_semaphore_release();
    CHECK(status_of(child) == 0);
    FAILS(syscall(SYS_futex, word, FUTEX_WAIT, 0, &(struct timespec){0, 1000000}), ETIMEDOUT);
}

static void what_can_never_be_ready_fails_at_once(void) {
    PIPE;
    SOCKETS(SOCK_STREAM);
    FAILS(accept(ends[0], 0, 0), ENOTSOCK);
    FAILS(accept(pair[0], 0, 0), EINVAL);
    FAILS(accept(socket(AF_UNIX, SOCK_DGRAM, 0), 0, 0), EOPNOTSUPP);
    FAILS(read(eventfd(0, 0), bytes, 4), EINVAL);
    FAILS(read(epoll_create1(0), bytes, 8), EINVAL);
    FAILS(read(ends[1], bytes, 1), EBADF);
    FAILS(splice(ends[0], 0, pair[0], 0, 1, SPLICE_F_NONBLOCK), EAGAIN);
}

int main(void) {
    word = mmap(0, PAGE, READ_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    semaphore = semget(IPC_PRIVATE, 1, 0600), queue = msgget(IPC_PRIVATE, 0600);
    atexit(remove_objects);
    for (current = calls; current < calls + sizeof calls / sizeof *calls; current++) {
        int plain = with_ticks(0, 0), restarted = with_ticks(SA_RESTART, 12);
        current->prepare();
        pthread_t helper = spawn(release_soon, 0);
        CHECK(current->call() >= 0);
        join(helper);
        printf("%s: errno %d, or with SA_RESTART %d\n", current->name, plain, restarted);
        fflush(stdout);
    }
    RUN(waiters_are_seen_by_other_processes);
    RUN(what_can_never_be_ready_fails_at_once);
}
