#include "drivers/dpdk/eal.hpp"

#include <csignal>
#include <cstdio>
#include <future>
#include <mutex>

#include <rte_alarm.h>
#include <rte_dev.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_lcore.h>
#include <rte_log.h>
#include <sched.h>
#include <unistd.h>

#include "drivers/dpdk/eal_arguments.hpp"
#include "drivers/error.hpp"
#include "drivers/host/sysfs.hpp"

namespace rondo::drivers {
namespace {

thread_local std::string* complaint_line = nullptr;

ssize_t hear_log(void* /*cookie*/, const char* text, std::size_t size) {
  const bool error = rte_log_cur_msg_loglevel() <= static_cast<int>(RTE_LOG_ERR);
  if (complaint_line != nullptr && complaint_line->empty() && error) {
    const std::string_view lines(text, size);
    const std::string_view line = lines.substr(0, lines.find('\n'));
    *complaint_line = line.substr(0, line.find_last_not_of(". !") + 1);
  }
  return static_cast<ssize_t>(size);
}

// A newer DPDK may yet call exit() over an argument that eal_arguments() let pass.
void explain_exit() {
  if (complaint_line == nullptr) return;
  std::fprintf(stderr, "DPDK ended the process; check eal_args. %s\n", complaint_line->c_str());
}

std::vector<unsigned> allowed_cpus() {
  cpu_set_t set;
  checked(::sched_getaffinity(0, sizeof set, &set), "read the CPU affinity");
  std::vector<unsigned> cpus;
  for (unsigned cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (CPU_ISSET(cpu, &set)) cpus.push_back(cpu);
  }
  return cpus;
}

// The EAL makes folders for its files even when told to write none. rmdir() spares any in use.
void remove_runtime_folders() {
  const std::string folder = rte_eal_get_runtime_dir();
  if (::rmdir(folder.c_str()) == 0) ::rmdir(folder.substr(0, folder.rfind('/')).c_str());
}

// Runs on a thread of its own, since the EAL pins the thread that starts it.
void initialise(const Settings& settings, std::vector<std::string> words) {
  sigset_t all;
  sigfillset(&all);
  sigdelset(&all, SIGBUS);  // How the EAL learns that a hugepage could not be had.
  pthread_sigmask(SIG_BLOCK, &all, nullptr);  // The EAL's threads inherit this.

  std::vector<char*> pointers(words.size() + 1);
  for (std::size_t i = 0; i < words.size(); ++i) pointers[i] = words[i].data();

  // The stream belongs to the EAL from here on.
  rte_openlog_stream(wants_eal_log(settings) ? stderr
                                             : ::fopencookie(nullptr, "w", {.write = hear_log}));
  const ErrorCapture error_capture;
  std::atexit(explain_exit);
  const int result = rte_eal_init(static_cast<int>(words.size()), pointers.data());
  const int error = rte_errno;
  remove_runtime_folders();
  if (result >= 0) {
    // The driver lets go of a NIC only when its last instance is removed.
    rte_eal_hotplug_remove("vdev", idle_netvsc);
    return;
  }
  const bool users_fault = error == EINVAL && !settings.eal_arguments.empty();
  refuse(error_capture.explain(
      users_fault ? "DPDK will not start with these eal_args" : "DPDK will not start", error));
}

}  // namespace

bool eal_running() { return rte_lcore_count() > 0; }

void start_eal(const Settings& settings) {
  // A start that failed leaves an EAL that looks as if it were running, and has no way to say so.
  static std::mutex starting;
  static bool failed = false;
  const std::scoped_lock lock(starting);
  if (failed) refuse("DPDK failed to start earlier in this process, and cannot try again.");
  if (eal_running()) return;
  if (needs_hugepages(settings) && Sysfs().free_hugepages() == 0) {
    refuse("DPDK needs hugepages here and none is free; run `sysctl vm.nr_hugepages=256`.");
  }
  std::vector<std::string> words =
      eal_arguments(settings, {.cpus = allowed_cpus(),
                               .file_prefix = "rondo" + std::to_string(::getpid()),
                               .hyper_v = !Sysfs().entries("/sys/bus/vmbus/devices").empty()});
  failed = true;
  std::async(std::launch::async, initialise, std::cref(settings), std::move(words)).get();
  failed = false;
}

void on_interrupt_thread(const std::function<void()>& action) {
  std::packaged_task<void()> task(action);
  std::future<void> done = task.get_future();
  // The task moves first, since our stack may be gone once it has run.
  const auto run = [](void* waiting) {
    auto own = std::move(*static_cast<std::packaged_task<void()>*>(waiting));
    own();
  };
  if (rte_eal_alarm_set(1, run, &task) != 0) task();
  done.get();
}

ErrorCapture::ErrorCapture() { complaint_line = &line_; }

ErrorCapture::~ErrorCapture() { complaint_line = nullptr; }

std::string ErrorCapture::explain(const std::string& failure, int error) const {
  return failure + ": " + (line_.empty() ? rte_strerror(std::abs(error)) : line_) + ".";
}

}  // namespace rondo::drivers
