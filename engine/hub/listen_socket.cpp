#include "engine/hub/listen_socket.hpp"

#include <algorithm>
#include <cerrno>
#include <climits>
#include <filesystem>

#include <sys/stat.h>
#include <unistd.h>

#include "engine/ipc/handshake.hpp"

namespace rondo::engine {
namespace {

OwnedFd packet_socket() {
  return {::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0),
          "Cannot make a socket"};
}

// Removes the socket that a dead daemon left, and nothing else.
void clear_path(const std::string& path, const sockaddr_un& address) {
  struct stat file{};
  if (::lstat(path.c_str(), &file) != 0) return;
  if (!S_ISSOCK(file.st_mode)) {
    throw ConnectError(std::errc::file_exists,
                       "Cannot listen at " + path + ": it exists and is not a socket.");
  }
  const OwnedFd probe = packet_socket();
  if (::connect(probe.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0 ||
      errno != ECONNREFUSED) {
    throw ConnectError(std::errc::address_in_use,
                       "Another daemon is already listening at " + path + ".");
  }
  ::unlink(path.c_str());
}

std::vector<gid_t> supplementary_groups(int socket) {
  std::vector<gid_t> groups(NGROUPS_MAX);
  auto size = static_cast<socklen_t>(groups.size() * sizeof(gid_t));
  if (::getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, groups.data(), &size) != 0) size = 0;
  groups.resize(size / sizeof(gid_t));
  return groups;
}

}  // namespace

ListenSocket::ListenSocket(std::string path)
    : path_(std::move(path)), socket_(packet_socket()), spare_(packet_socket()) {
  const sockaddr_un address = unix_address(path_);
  std::error_code ignored;  // bind() will say.
  std::filesystem::create_directories(std::filesystem::path(path_).parent_path(), ignored);
  clear_path(path_, address);
  refuse_descriptors(descriptor());
  if (::bind(descriptor(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      ::chmod(path_.c_str(), 0666) != 0 || ::listen(descriptor(), SOMAXCONN) != 0) {
    throw_errno("Cannot listen at " + path_);
  }
}

ListenSocket::~ListenSocket() { ::unlink(path_.c_str()); }

ClientSocket ListenSocket::accept() {
  const auto next = [&] {
    return ClientSocket(
        OwnedFd(::accept4(descriptor(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK)));
  };
  ClientSocket caller = next();
  if (caller || (errno != EMFILE && errno != ENFILE)) return caller;
  // Left in the backlog, it would keep the socket readable and the control plane spinning.
  spare_ = {};
  send_answer(next().get(), {.error = EMFILE},
              "The Rondo daemon has reached its limit on open files.");
  spare_ = OwnedFd(::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0));
  return {};
}

ucred credentials_of(int socket) {
  ucred caller{};
  socklen_t size = sizeof caller;
  if (::getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &caller, &size) != 0) {
    throw_errno("Cannot tell who is connecting");
  }
  return caller;
}

bool is_privileged(const ucred& caller) { return caller.uid == 0 || caller.uid == ::geteuid(); }

bool has_access(int socket, const ucred& caller, const Access& access) {
  const auto listed = [&](gid_t gid) { return std::ranges::count(access.gids, gid) > 0; };
  return is_privileged(caller) || std::ranges::count(access.uids, caller.uid) > 0 ||
         listed(caller.gid) || std::ranges::any_of(supplementary_groups(socket), listed);
}

}  // namespace rondo::engine
