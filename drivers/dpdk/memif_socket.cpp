#include "drivers/dpdk/memif_socket.hpp"

#include <algorithm>
#include <cstring>

#include <fcntl.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/stat.h>

#include "drivers/error.hpp"
#include "drivers/host/sysfs.hpp"

namespace rondo::drivers {
namespace {

bool is_dead_socket_file(const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  struct stat file{};
  if (path.size() >= sizeof address.sun_path || ::lstat(path.c_str(), &file) != 0 ||
      !S_ISSOCK(file.st_mode)) {
    return false;
  }
  path.copy(address.sun_path, path.size());
  // A live server's socket is of another type, so this fails differently and does not disturb it.
  const Descriptor trial(checked(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), "open a socket"));
  const int result = ::connect(trial.get(), reinterpret_cast<sockaddr*>(&address), sizeof address);
  return result != 0 && errno == ECONNREFUSED;
}

bool same_file(const std::string& one, const std::string& other) {
  struct stat first{};
  struct stat second{};
  return ::stat(one.c_str(), &first) == 0 && ::stat(other.c_str(), &second) == 0 &&
         first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

bool is_server(const DeviceName& device) { return device.argument("role") == "server"; }

std::string socket_path(const DeviceName& device) {
  return device.argument("socket").value_or("/run/memif.sock");
}

// DPDK keeps the number, but behind it a descriptor that never fires. Gives none if that fails.
Descriptor take_from_dpdk(int fd) {
  const Descriptor silent(::eventfd(0, EFD_CLOEXEC));
  Descriptor taken(::fcntl(fd, F_DUPFD_CLOEXEC, 0));
  if (silent.get() < 0 || taken.get() < 0) return {};
  // One of these is the interrupt thread's epoll set; on the others the call does nothing.
  for (const int set : open_descriptors()) ::epoll_ctl(set, EPOLL_CTL_DEL, fd, nullptr);
  ::dup2(silent.get(), fd);
  return taken;
}

}  // namespace

MemifSocket::MemifSocket(const DeviceName& device)
    : server_(is_server(device)),
      abstract_(device.argument("socket-abstract") != "no"),
      path_(socket_path(device)) {
  if (server_ && !abstract_ && is_dead_socket_file(path_)) ::unlink(path_.c_str());
}

// Ours differ from DPDK's in being closed on exec.
bool MemifSocket::is_dpdks_connection(int fd) const {
  sockaddr_un address{};
  socklen_t size = sizeof address;
  auto* name = reinterpret_cast<sockaddr*>(&address);
  if (::getpeername(fd, name, &size) != 0 || address.sun_family != AF_UNIX) return false;
  size = sizeof address;
  if ((server_ && ::getsockname(fd, name, &size) != 0) || ::fcntl(fd, F_GETFD) != 0) return false;
  return has_our_name(address);
}

bool MemifSocket::has_our_name(const sockaddr_un& address) const {
  const char* start = &address.sun_path[abstract_ ? 1 : 0];
  const std::string path(start, ::strnlen(start, sizeof address.sun_path - 1));
  return path == path_ || (!abstract_ && same_file(path, path_));
}

std::optional<int> MemifSocket::find_listener() const {
  for (const int fd : server_ ? open_descriptors() : std::vector<int>{}) {
    int listens = 0;
    socklen_t size = sizeof listens;
    if (::getsockopt(fd, SOL_SOCKET, SO_ACCEPTCONN, &listens, &size) != 0 || listens == 0) continue;
    sockaddr_un address{};
    size = sizeof address;
    if (::getsockname(fd, reinterpret_cast<sockaddr*>(&address), &size) == 0 &&
        address.sun_family == AF_UNIX && has_our_name(address)) {
      return fd;
    }
  }
  return std::nullopt;
}

void MemifSocket::guard_listener() {
  if (const std::optional<int> fd = find_listener()) listener_guard_ = CloseOnFork(*fd);
}

void MemifSocket::close_listener(const std::vector<DeviceName>& remaining) const {
  const auto shares_it = [this](const DeviceName& other) {
    return is_server(other) && socket_path(other) == path_;
  };
  const std::optional<int> fd = find_listener();
  if (fd && std::ranges::none_of(remaining, shares_it)) take_from_dpdk(*fd);
}

void MemifSocket::take_connection() {
  if (connection_.get() >= 0) return;
  std::vector<int> found = open_descriptors();
  std::erase_if(found, [this](int fd) { return !is_dpdks_connection(fd); });
  if (found.size() != 1) return;
  connection_ = take_from_dpdk(found.front());
  if (has_connection()) connection_guard_ = CloseOnFork(connection_.get());
}

// After the handshake, all that can come is a farewell.
bool MemifSocket::peer_left() const {
  pollfd source{connection_.get(), POLLIN};
  return ::poll(&source, 1, 0) == 1;
}

}  // namespace rondo::drivers
