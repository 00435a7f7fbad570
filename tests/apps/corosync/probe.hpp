// What the probes of libcmap, libcfg, libquorum and libvotequorum share.
//
// A probe is built against Debian's library. Each line of its input names a function and gives the
// arguments. It answers with one line: the error's name and, after success, the results. A callback
// prints a line that starts with "> ". The tests hold the expected lines.

#pragma once

#include <array>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

#include <corosync/corotypes.h>
#include <grp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

namespace probe {

// The words of a command. Take them in separate statements, since their order matters.
class Words {
 public:
  explicit Words(char* line) : rest_(line) {}

  // The word "null" is a null pointer. A missing word, or "-", is the empty string.
  const char* text() {
    char* word = rest_;
    while (*rest_ != '\0' && *rest_ != ' ' && *rest_ != '\n') ++rest_;
    if (*rest_ != '\0') *rest_++ = '\0';
    if (std::string_view(word) == "null") return nullptr;
    return std::string_view(word) == "-" ? "" : word;
  }

  template <class Number = unsigned>
  Number number() {
    const char* word = text();
    return static_cast<Number>(word != nullptr ? std::strtoull(word, nullptr, 0) : 0);
  }

  // `pointer`, unless the next word is "null".
  template <class Pointer>
  Pointer unless_null(Pointer pointer) {
    return text() != nullptr ? pointer : nullptr;
  }

 private:
  char* rest_;
};

struct Command {
  std::string_view name;
  cs_error_t (*run)(Words&);
};

// The functions that all four libraries have.
struct Library {
  cs_error_t (*finalize)(std::uint64_t);
  cs_error_t (*fd_get)(std::uint64_t, int*);
  cs_error_t (*dispatch)(std::uint64_t, cs_dispatch_flags_t);
};

inline constexpr std::uint64_t bad_handle = 0x1234'5678'0000'0099;

inline Library library;
inline std::uint64_t handle = bad_handle;
inline std::uint64_t spare_handle = bad_handle;
inline bool finalize_in_callback = false;
inline std::string results;

inline void result(const std::string& text) { results += " " + text; }

template <class Number>
std::string field(const char* name, Number value) {
  return name + ("=" + std::to_string(value));
}

inline std::string listed(const std::uint32_t* ids, std::uint32_t count) {
  std::string text;
  for (std::uint32_t i = 0; i < count; ++i) text += (i == 0 ? "" : " ") + std::to_string(ids[i]);
  return "[" + text + "]";
}

template <class RingId>
std::string ring_text(const RingId& ring) {
  return "ring=" + std::to_string(ring.nodeid) + "." + std::to_string(ring.seq);
}

inline std::string name_of(cs_error_t error) {
  // By value, from 1.
  constexpr std::array names{"OK",
                             "LIBRARY",
                             "VERSION",
                             "INIT",
                             "TIMEOUT",
                             "TRY_AGAIN",
                             "INVALID_PARAM",
                             "NO_MEMORY",
                             "BAD_HANDLE",
                             "BUSY",
                             "ACCESS",
                             "NOT_EXIST",
                             "NAME_TOO_LONG",
                             "EXIST",
                             "NO_SPACE",
                             "INTERRUPT",
                             "NAME_NOT_FOUND",
                             "NO_RESOURCES",
                             "NOT_SUPPORTED",
                             "BAD_OPERATION",
                             "FAILED_OPERATION",
                             "MESSAGE_ERROR",
                             "QUEUE_FULL",
                             "QUEUE_NOT_AVAILABLE",
                             "BAD_FLAGS",
                             "TOO_BIG",
                             "NO_SECTIONS"};
  const std::size_t index = static_cast<std::size_t>(error) - 1;
  return index < names.size() ? names[index] : std::to_string(error);
}

inline void say(const std::string& line) {
  std::puts(line.c_str());
  std::fflush(stdout);
}

// Every callback ends with this.
inline void report_callback(std::uint64_t given, const std::string& text) {
  say("> " + text + (given == handle ? "" : " on another handle"));
  if (std::exchange(finalize_in_callback, false))
    say("> finalize " + name_of(library.finalize(given)));
}

// A context is a number in the place of a pointer.
inline void* to_context(std::uintptr_t number) {
  return reinterpret_cast<void*>(number);  // NOLINT(performance-no-int-to-ptr)
}

template <auto Set>
cs_error_t context_set(Words& words) {
  return Set(handle, to_context(words.number()));
}

template <auto Get, class Pointer>
cs_error_t context_get(Words& /*words*/) {
  Pointer context = &results;
  const cs_error_t error = Get(handle, &context);
  result(std::to_string(reinterpret_cast<std::uintptr_t>(context)));
  return error;
}

// Says who is at the descriptor's other end, as Pacemaker asks.
inline cs_error_t fd_get(Words& /*words*/) {
  int fd = -1;
  const cs_error_t error = library.fd_get(handle, &fd);
  ucred peer{};
  socklen_t size = sizeof peer;
  const bool known = ::getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0;
  result(known ? field("uid", peer.uid) : "no socket");
  return error;
}

// Waits on the descriptor for at most so many milliseconds.
inline cs_error_t poll_descriptor(Words& words) {
  pollfd watched{-1, POLLIN, 0};
  const cs_error_t error = library.fd_get(handle, &watched.fd);
  if (error != CS_OK) return error;
  if (::poll(&watched, 1, words.number<int>()) == 0) result("quiet");
  if ((watched.revents & POLLIN) != 0) result("readable");
  if ((watched.revents & POLLHUP) != 0) result("hangup");
  return CS_OK;
}

inline cs_error_t dispatch(Words& words) {
  return library.dispatch(handle, words.number<cs_dispatch_flags_t>());
}

// Takes a user's id and a group's.
inline cs_error_t become(Words& words) {
  const uid_t user = words.number();
  const gid_t group = words.number();
  const bool done = ::setgroups(0, nullptr) == 0 && ::setgid(group) == 0 && ::setuid(user) == 0;
  return done ? CS_OK : CS_ERR_FAILED_OPERATION;
}

inline cs_error_t swap_handles(Words& /*words*/) {
  std::swap(handle, spare_handle);
  return CS_OK;
}

inline cs_error_t finalize_in_next_callback(Words& /*words*/) {
  finalize_in_callback = true;
  return CS_OK;
}

inline cs_error_t run_command(std::initializer_list<Command> own, Words words) {
  const std::initializer_list<Command> shared{
      {"finalize", [](Words&) { return library.finalize(handle); }},
      {"fd_get", fd_get},
      {"dispatch", dispatch},
      {"poll", poll_descriptor},
      {"become", become},
      {"swap_handles", swap_handles},
      {"finalize_in_next_callback", finalize_in_next_callback},
  };
  const char* name = words.text();
  for (const auto& commands : {own, shared}) {
    for (const Command& command : commands) {
      if (name != nullptr && command.name == name) return command.run(words);
    }
  }
  std::fputs("There is no such command.\n", stderr);
  std::exit(2);
}

// Runs commands until the input ends.
inline void interpret(const Library& functions, std::initializer_list<Command> commands) {
  library = functions;
  std::array<char, 4096> line{};
  while (std::fgets(line.data(), line.size(), stdin) != nullptr) {
    results.clear();
    const cs_error_t error = run_command(commands, Words(line.data()));
    say(name_of(error) + (error == CS_OK ? results : ""));
  }
}

}  // namespace probe
