#include "apps/rondo/demo/children.hpp"

#include <csignal>
#include <fstream>
#include <thread>

#include <fcntl.h>
#include <fmt/format.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "apps/rondo/exec_program.hpp"

namespace rondo::demo {
namespace {

namespace fs = std::filesystem;

template <class Result>
Result must(Result result, const std::string& what) {
  if (result < 0) throw std::system_error(errno, std::system_category(), what);
  return result;
}

void write_file(const fs::path& path, const std::string& text) {
  std::ofstream file{path};
  must(file << text << std::flush ? 0 : -1, "Cannot write " + path.string());
}

// A change of credentials clears the setting, so it is made again after each.
void die_with_parent(pid_t parent) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) _exit(1);
}

void join_namespace(pid_t owner, const char* kind) {
  const std::string theirs = fmt::format("/proc/{}/ns/{}", owner, kind);
  if (fs::read_symlink(theirs) == fs::read_symlink(fs::path{"/proc/self/ns"} / kind)) return;
  const int descriptor = must(open(theirs.c_str(), O_RDONLY | O_CLOEXEC), "Cannot open " + theirs);
  must(setns(descriptor, 0), "Cannot enter " + theirs);
}

void keep_namespace(const Namespace* sibling) {
  const pid_t parent = getppid();
  const uid_t user = geteuid();
  const gid_t group = getegid();
  if (sibling != nullptr) sibling->enter();
  if (unshare(CLONE_NEWNET) != 0) {
    must(sibling != nullptr ? -1 : unshare(CLONE_NEWUSER | CLONE_NEWNET), "unshare");
    write_file("/proc/self/setgroups", "deny");
    write_file("/proc/self/uid_map", fmt::format("0 {} 1", user));
    write_file("/proc/self/gid_map", fmt::format("0 {} 1", group));
  }
  die_with_parent(parent);
  for (;;) raise(SIGSTOP);
}

[[noreturn]] void remove_after(int parent_pipe, const fs::path& folder) {
  setsid();
  dup2(parent_pipe, STDIN_FILENO);
  closefrom(STDOUT_FILENO);
  for (char nothing = 0; read(STDIN_FILENO, &nothing, 1) < 0 && errno == EINTR;) continue;
  // Children that are still dying may add a file meanwhile.
  std::error_code error;
  for (int attempt = 0; attempt < 20; ++attempt) {
    fs::remove_all(folder, error);
    if (!error) break;
    std::this_thread::sleep_for(std::chrono::milliseconds{100});
  }
  _exit(0);
}

}  // namespace

Child::Child(const fs::path& log, const std::function<void()>& body) : log_(log) {
  const pid_t parent = getpid();
  pid_ = must(fork(), "Cannot start a process");
  if (pid_ != 0) return;
  try {
    die_with_parent(parent);
    setsid();
    const int output = must(creat(log.c_str(), 0600), "Cannot write " + log.string());
    dup2(output, STDOUT_FILENO);
    dup2(output, STDERR_FILENO);
    closefrom(STDERR_FILENO + 1);
    body();
  } catch (const std::exception& error) {
    dprintf(STDERR_FILENO, "%s\n", error.what());
  }
  _exit(1);
}

Child::~Child() {
  kill();
  reap(true);
}

bool Child::reap(bool wait) {
  int status = 0;
  if (!status_ && TEMP_FAILURE_RETRY(waitpid(pid_, &status, wait ? 0 : WNOHANG)) != 0) {
    status_ = status;
  }
  return status_.has_value();
}

bool Child::wait_until_stopped() {
  siginfo_t change{};
  TEMP_FAILURE_RETRY(waitid(P_PID, pid_, &change, WEXITED | WSTOPPED | WNOWAIT));
  return change.si_code == CLD_STOPPED;
}

bool Child::succeeded() { return reap(true) && status_ == 0; }

void Child::signal(int number) {
  if (running()) ::kill(pid_, number);
}

void Child::kill() {
  signal(SIGKILL);
  killed_ = true;
}

std::string Child::last_output() const {
  std::ifstream file{log_};
  std::string last;
  for (std::string line; std::getline(file, line);) {
    if (!line.starts_with("Command failed")) last = line;  // `ip` says why in the line before.
  }
  return last;
}

void exec_helper(const std::vector<std::string>& command) {
  const char* path = std::getenv("PATH");
  setenv("PATH", fmt::format("{}:/usr/sbin:/sbin", path != nullptr ? path : "/usr/bin").c_str(), 1);
  cli::exec_program(command);
}

Scratch::Scratch() {
  // A socket's path may have only 107 bytes, so a long TMPDIR will not do.
  const char* wanted = std::getenv("TMPDIR");
  const bool usable = wanted != nullptr && wanted[0] == '/' && std::string{wanted}.size() < 70;
  const std::string parent = usable ? wanted : "/tmp";
  std::string name = parent + "/rondo-demo-XXXXXX";
  must(mkdtemp(name.data()) != nullptr ? 0 : -1, "Cannot make a folder in " + parent);
  path_ = name;

  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) == 0) cleaner_ = fork();
  if (cleaner_ < 0) {
    const int error = errno;
    rmdir(name.c_str());
    throw std::system_error(error, std::system_category(), "Cannot start a process");
  }
  if (cleaner_ == 0) remove_after(ends[0], path_);
  close(ends[0]);
  parent_pipe_ = ends[1];
}

Scratch::~Scratch() {
  close(parent_pipe_);
  TEMP_FAILURE_RETRY(waitpid(cleaner_, nullptr, 0));
}

Namespace::Namespace(const fs::path& log, const Namespace* sibling)
    : log_(log), keeper_(log, [&] { keep_namespace(sibling); }) {
  if (!keeper_.wait_until_stopped()) throw std::runtime_error(keeper_.last_output());
}

void Namespace::enter() const {
  const pid_t parent = getppid();
  join_namespace(pid(), "user");
  join_namespace(pid(), "net");
  die_with_parent(parent);
}

void Namespace::ip(const std::string& lines) const {
  const std::string script = log_.string() + ".ip";
  write_file(script, lines);
  Child child{log_, [&] {
                enter();
                exec_helper({"ip", "-batch", script});
              }};
  if (!child.succeeded()) throw std::runtime_error(child.last_output());
}

}  // namespace rondo::demo
