#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include <sys/types.h>

// Processes, namespaces and files that cannot outlive the demo, however it ends. They fork, so the
// caller must have no other thread.
namespace rondo::demo {

class Child {
 public:
  // Runs `body` in a new process, out of reach of the terminal's signals, with its output in `log`.
  Child(const std::filesystem::path& log, const std::function<void()>& body);
  ~Child();
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;

  pid_t pid() const { return pid_; }
  bool running() { return !reap(false); }
  // True if it stopped itself, as opposed to ending.
  bool wait_until_stopped();
  bool succeeded();
  void signal(int number);
  void kill();  // Does not wait.
  bool killed() const { return killed_; }
  std::string last_output() const;

 private:
  bool reap(bool wait);

  std::filesystem::path log_;
  pid_t pid_;
  std::optional<int> status_;
  bool killed_ = false;
};

// For a child's body. It looks in the sbin folders as well as on the path.
[[noreturn]] void exec_helper(const std::vector<std::string>& command);

// A private folder. If we are killed, a process that waits for just that removes it.
class Scratch {
 public:
  Scratch();
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
  pid_t cleaner_ = -1;
  int parent_pipe_ = -1;
};

// A network namespace with no name and no way out.
class Namespace {
 public:
  // Without `sibling` it brings a user namespace of its own, if it takes one to be allowed. Throws
  // std::runtime_error.
  Namespace(const std::filesystem::path& log, const Namespace* sibling);

  pid_t pid() const { return keeper_.pid(); }
  // For a child's body.
  void enter() const;
  // Runs the lines as `ip` commands. Throws std::runtime_error.
  void ip(const std::string& lines) const;

 private:
  std::filesystem::path log_;
  Child keeper_;
};

}  // namespace rondo::demo
