// net serve ADDRESS PORT MODE: listens, and then serves in the background.
// net HOST PORT STEP...: connects, and takes each step. A failure prints its errno's text, and gives 1.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define ON(name) if (strcmp(word, name) == 0)
static struct sockaddr_storage address;
static char chunk[65536];

static long check(long result) {
  if (result >= 0) return result;
  puts(strerror(errno));
  exit(1);
}

static int new_socket(const char *ip, const char *port) {
  struct sockaddr_in *four = (void *)&address;
  struct sockaddr_in6 *six = (void *)&address;
  address.ss_family = strchr(ip, ':') ? AF_INET6 : AF_INET;
  four->sin_port = htons(atoi(port));
  if (!inet_pton(address.ss_family, ip, strchr(ip, ':') ? (void *)&six->sin6_addr : &four->sin_addr)) exit(2);
  return check(socket(address.ss_family, SOCK_STREAM, 0));
}

static long copy(int from, int to) {
  long total = 0;
  for (long size; (size = check(read(from, chunk, sizeof chunk))); total += size)
    for (long done = 0; to >= 0 && done < size;) done += check(write(to, chunk + done, size - done));
  return total;
}

static void take_step(int fd, const char *word) {
  ON("echo") copy(fd, fd);
  ON("print") copy(fd, 1);
  ON("send") copy(0, fd);
  // Sends the input and prints the answer at the same time.
  ON("talk") if (fork() == 0) copy(0, fd), shutdown(fd, SHUT_WR), exit(0); else copy(fd, 1);
  ON("hello") dprintf(fd, "hello\n");
  ON("count") dprintf(fd, "%ld\n", copy(fd, -1));
  ON("save") copy(fd, creat("saved.part", 0644)), rename("saved.part", "saved");
  ON("log") freopen("server.log", "w", stdout);
  ON("shut") shutdown(fd, SHUT_WR);
  ON("byte") check(read(fd, chunk, 1));
  ON("reset") setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger)), close(fd);
  ON("nap") usleep(300000);
  ON("stall") pause();
  ON("flood") for (;;) check(write(fd, chunk, sizeof chunk));
  ON("crowd") for (int n = 0; n < 900; n++) connect(socket(address.ss_family, SOCK_STREAM | SOCK_NONBLOCK, 0), (void *)&address, sizeof address);
}

static void serve(char **words) {
  int listener = new_socket(words[0], words[1]);
  while (bind(listener, (void *)&address, sizeof address) < 0 && errno == EADDRNOTAVAIL) usleep(1000);
  check(listen(listener, 4096));
  if (fork()) exit(0);
  freopen("/dev/null", "w", stdout), freopen("/dev/null", "w", stderr);
  // Without steps, the connections stay in the queue.
  if (!words[2]) pause();
  for (int fd; (fd = accept(listener, NULL, NULL)) >= 0; close(fd)) {
    if (fork()) continue;
    for (char **step = words + 2; *step; step++) take_step(fd, *step);
    exit(0);
  }
}

int main(int count, char **words) {
  signal(SIGPIPE, SIG_IGN);
  signal(SIGCHLD, SIG_IGN);
  if (strcmp(words[1], "serve") == 0) serve(words + 2);
  int fd = new_socket(words[1], words[2]);
  check(connect(fd, (void *)&address, sizeof address));
  for (char **step = words + 3; *step; step++) take_step(fd, *step);
}
