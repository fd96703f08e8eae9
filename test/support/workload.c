// workload STEP...: uses memory, CPU time and processes in the ways that a limit has to tell apart.
// A step is a word, or WORD=VALUE. Sizes are in MiB, and times in milliseconds.
#define _GNU_SOURCE
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static char *memory;
static size_t size;

static void touch(void) {
  for (size_t at = 0; at < size; at += 4096) memory[at]++;
}

static void map(long mebibytes, int flags, int fd) {
  size = mebibytes << 20;
  memory = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, fd, 0);
  touch();
}

static void read_mapped(const char *path) {
  struct stat status;
  int fd = open(path, O_RDONLY);
  fstat(fd, &status);
  volatile char *content = mmap(NULL, status.st_size, PROT_READ, MAP_SHARED, fd, 0);
  for (off_t at = 0; at < status.st_size; at += 4096) content[at];
}

// As Java 17's ZGC maps its heap.
static void map_thrice(long mebibytes) {
  int fd = memfd_create("heap", 0);
  ftruncate(fd, mebibytes << 20);
  for (int n = 0; n < 3; n++) map(mebibytes, MAP_SHARED, fd);
}

static void spin(long milliseconds) {
  while (clock() < milliseconds * (CLOCKS_PER_SEC / 1000));
}

static int idle(void *unused) {
  for (;;) pause();
}

// Each child lives for a moment only, and shares all of this process's memory meanwhile.
static void churn(long milliseconds) {
  signal(SIGCHLD, SIG_IGN);
  for (long passed = 0; passed < milliseconds; passed += 2) {
    if (fork() == 0) usleep(5000), _exit(0);
    usleep(1000);
  }
}

#define ON(name) if (strcmp(word, name) == 0)

int main(int count, char **words) {
  for (char **step = words + 1; *step; step++) {
    char *value = *step, *word = strsep(&value, "=");
    long number = value ? atol(value) : 0;
    ON("private") map(number, MAP_PRIVATE | MAP_ANONYMOUS, -1);
    ON("shared") map(number, MAP_SHARED | MAP_ANONYMOUS, -1);
    ON("thrice") map_thrice(number);
    ON("file") read_mapped(value);
    ON("touch") touch();
    ON("free") munmap(memory, size);
    ON("undumpable") prctl(PR_SET_DUMPABLE, 0);
    // The children go on with the next step, as the parent does.
    ON("fork") for (int n = 0; n < number && fork() != 0; n++);
    ON("vfork") if (vfork() == 0) usleep(number * 1000), _exit(0);
    ON("clone") for (int n = 0; n < number; n++) clone(idle, (char *)malloc(65536) + 65536, CLONE_VM | SIGCHLD, NULL);
    ON("threads") for (int n = 0; n < number; n++) pthread_create(&(pthread_t){0}, NULL, (void *)idle, NULL);
    ON("churn") churn(number);
    ON("starve-init") sched_setscheduler(1, SCHED_IDLE, &(struct sched_param){0});
    ON("spin") spin(number);
    ON("sleep") usleep(number * 1000);
    ON("wait") while (wait(NULL) > 0);
    ON("say") puts(value), fflush(stdout);
    ON("idle") idle(NULL);
  }
}
