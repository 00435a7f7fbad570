#include "engine/replica/direct_replies.hpp"

#include <algorithm>
#include <cerrno>

#include <fmt/format.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

namespace rondo::replica {
namespace {

using engine::OwnedFd;

constexpr int socket_flags = SOCK_NONBLOCK | SOCK_CLOEXEC;

enum Source : std::uint8_t { from_listener = 1, from_connection };

// A new socket on which bind() or connect() has worked for the client's name, or none.
OwnedFd socket_for(std::uint64_t client, int (*attach)(int, const sockaddr*, socklen_t)) {
  const std::string name = '\0' + fmt::format("rondo.log.c{:016x}", client);
  const sockaddr_un address = engine::unix_address(name);
  const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + name.size());
  OwnedFd socket{::socket(AF_UNIX, SOCK_SEQPACKET | socket_flags, 0)};
  if (!socket || attach(socket.get(), reinterpret_cast<const sockaddr*>(&address), size) != 0)
    return {};
  return socket;
}

bool peer_is_this_user(const OwnedFd& socket) {
  ucred peer{};
  socklen_t size = sizeof peer;
  return ::getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
         peer.uid == ::geteuid();
}

}  // namespace

bool DirectSender::send(std::uint64_t client, Bytes reply, Instant now) {
  if (reply.size() > direct_reply_max) return false;
  if (!connections_.contains(client)) {
    std::erase_if(connections_,
                  [&](const auto& each) { return now - each.second.used > idle_time; });
    if (connections_.size() == connections_max) return false;
    OwnedFd socket = socket_for(client, ::connect);
    connections_[client] = {peer_is_this_user(socket) ? std::move(socket) : OwnedFd{}, now};
  }
  auto& [socket, used] = connections_[client];
  if (!socket) {
    if (now - used > idle_time) connections_.erase(client);
    return false;
  }
  used = now;
  if (::send(socket.get(), reply.data(), reply.size(), MSG_NOSIGNAL) > 0) return true;
  connections_.erase(client);
  return false;
}

DirectReceiver::DirectReceiver(std::uint64_t client)
    : events_(::epoll_create1(EPOLL_CLOEXEC), "Cannot make an epoll set"),
      listener_(socket_for(client, ::bind)) {
  if (!listener_ || ::listen(listener_.get(), 1) != 0) return;
  engine::watch_descriptor(events_.get(), listener_.get(), EPOLLIN, from_listener);
}

Bytes DirectReceiver::take() {
  std::array<epoll_event, 4> events{};
  ::epoll_wait(events_.get(), events.data(), events.size(), 0);
  const auto has_news = [&](Source source) {
    return std::ranges::any_of(events, [&](epoll_event each) { return each.data.u64 == source; });
  };
  return has_news(from_connection) || (has_news(from_listener) && accept()) ? read() : Bytes{};
}

Bytes DirectReceiver::read() {
  const ssize_t size = ::recv(connection_.get(), buffer_.data(), buffer_.size(), 0);
  if (size == 0 || (size < 0 && errno != EAGAIN)) close(connection_);
  return {buffer_.data(), static_cast<std::size_t>(std::max<ssize_t>(size, 0))};
}

// A node has one replica of a log, so a new connection replaces the last. After one that cannot be
// used, it stops listening, lest a replica go on sending what is never read.
bool DirectReceiver::accept() {
  OwnedFd accepted{::accept4(listener_.get(), nullptr, nullptr, socket_flags)};
  epoll_event event{EPOLLIN, {.u64 = from_connection}};
  if (!peer_is_this_user(accepted) ||
      ::epoll_ctl(events_.get(), EPOLL_CTL_ADD, accepted.get(), &event) != 0) {
    close(listener_);
    return false;
  }
  close(connection_);
  connection_ = std::move(accepted);
  return true;
}

// A forked child may keep the socket open, and then epoll would not forget it by itself.
void DirectReceiver::close(OwnedFd& socket) {
  if (socket) engine::forget_descriptor(events_.get(), socket.get());
  socket = {};
}

}  // namespace rondo::replica
