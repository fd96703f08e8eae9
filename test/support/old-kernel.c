// old-kernel COMMAND...: runs a command on a stand-in for RHEL 8's kernel, by editing real system calls with ptrace.
// statx gives no mount ID, mount_setattr and the seccomp listener are missing, and uname says 4.18. x86-64 only.
// STATX_HIDE in the environment names more bits to clear in stx_mask, and CPU_COUNT a multiple of 64 CPUs to pretend.
#define _GNU_SOURCE
#include <linux/seccomp.h>
#include <signal.h>
#include <stddef.h>
#include <stdlib.h>
#include <sys/ptrace.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/user.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

static const union { char text[32]; long words[4]; } RELEASE = { "4.18.0-553.el8_10.x86_64" };

static void edit_call(pid_t pid, long hidden) {
  struct __ptrace_syscall_info info;
  struct user_regs_struct regs;
  if (ptrace(PTRACE_GET_SYSCALL_INFO, pid, sizeof info, &info) < 0 || ptrace(PTRACE_GETREGS, pid, 0, &regs) < 0) return;
  if (info.op == PTRACE_SYSCALL_INFO_ENTRY) {
    // The kernel itself then gives ENOSYS for the unknown number, and EINVAL for the unknown flag.
    if (regs.orig_rax == SYS_mount_setattr || regs.orig_rax == SYS_pidfd_open) regs.orig_rax = 9999;
    if (regs.orig_rax == SYS_seccomp && regs.rsi & SECCOMP_FILTER_FLAG_NEW_LISTENER) regs.rsi |= 1 << 30;
    ptrace(PTRACE_SETREGS, pid, 0, &regs);
  } else if (regs.orig_rax == SYS_statx && regs.rax == 0) {
    ptrace(PTRACE_POKEDATA, pid, regs.r8, ptrace(PTRACE_PEEKDATA, pid, regs.r8, 0) & ~(STATX_MNT_ID | hidden));
    ptrace(PTRACE_POKEDATA, pid, regs.r8 + offsetof(struct statx, stx_mnt_id), 0);
  } else if (regs.orig_rax == SYS_sched_getaffinity && (long)regs.rax > 0 && getenv("CPU_COUNT")) {
    for (regs.rax = 0; regs.rax * 8 < atol(getenv("CPU_COUNT")); regs.rax += 8) ptrace(PTRACE_POKEDATA, pid, regs.rdx + regs.rax, -1L);
    ptrace(PTRACE_SETREGS, pid, 0, &regs);
  } else if (regs.orig_rax == SYS_uname && regs.rax == 0) {
    for (int n = 0; n < 4; n++) ptrace(PTRACE_POKEDATA, pid, regs.rdi + offsetof(struct utsname, release) + 8 * n, RELEASE.words[n]);
  }
}

int main(int count, char **words) {
  long hidden = getenv("STATX_HIDE") ? atol(getenv("STATX_HIDE")) : 0;
  int status;
  pid_t first = fork();
  if (first == 0) {
    raise(SIGSTOP);
    execvp(words[1], words + 1);
    _exit(127);
  }
  waitpid(first, &status, WUNTRACED);
  long options = PTRACE_O_TRACESYSGOOD | PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK | PTRACE_O_TRACECLONE | PTRACE_O_EXITKILL;
  if (ptrace(PTRACE_SEIZE, first, 0, options) < 0) return kill(first, SIGKILL), 125;
  kill(first, SIGCONT);
  for (pid_t pid; (pid = waitpid(-1, &status, __WALL)) > 0;) {
    if (!WIFSTOPPED(status)) {
      if (pid == first) return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
      continue;
    }
    int is_call = WSTOPSIG(status) == (SIGTRAP | 0x80), is_event = status >> 16;
    if (is_call) edit_call(pid, hidden);
    ptrace(PTRACE_SYSCALL, pid, 0, is_call || is_event ? 0 : WSTOPSIG(status));
  }
  return 125;
}
