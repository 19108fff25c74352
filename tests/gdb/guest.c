/* Something to debug. Its argument chooses how it ends. */
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/shm.h>
#include <unistd.h>

volatile int counter, watched, keep_going = 1;
int *segment;
__thread int own = 5;

__attribute__((noinline)) double scale(double value, int factor)
{
    return value * factor;
}

void *work(void *argument)
{
    own = 6;
    scale(1, (int)argument);
    return NULL;
}

static void on_signal(int number)
{
    keep_going = 0;
}

int main(int argc, char **argv)
{
    for (int turn = 0; turn < 3000000; turn++) {
        counter++;
        if (turn == 2000000)
            watched = 7;
    }
    printf("%g, descriptor %d\n", scale(1.25, watched), dup(0));
    signal(SIGUSR1, on_signal);
    fflush(stdout);

    if (strcmp(argv[1], "crash") == 0)
        *(volatile int *)16 = 1;
    while (strcmp(argv[1], "spin") == 0 && keep_going)
        counter++;
    while (strcmp(argv[1], "sleep") == 0 && keep_going)
        pause();
    if (strcmp(argv[1], "signal") == 0) {
        close(-1);
        raise(SIGUSR1);
        raise(SIGUSR1);
        signal(SIGSEGV, _exit);
        *(volatile int *)16 = 1;
    }
    if (strcmp(argv[1], "segment") == 0) {
        int id = shmget(IPC_PRIVATE, 4096, 0600);
        segment = shmat(id, NULL, SHM_RDONLY);
        shmctl(id, IPC_RMID, NULL);
        scale(0, 0);
    }
    if (strcmp(argv[1], "thread") == 0) {
        pthread_t thread;
        pthread_create(&thread, NULL, work, (void *)42);
        pthread_join(thread, NULL);
    }
    return 3;
}
