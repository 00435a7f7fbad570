#include <rondo/session.hpp>

#include "engine/client/admin_request.hpp"
#include "engine/client/receiver.hpp"
#include "engine/client/sender.hpp"
#include "engine/client/session_settings.hpp"

namespace rondo {

class Session::State {
 public:
  State(engine::OwnedFd socket, const engine::SessionSettings& options)
      : link(std::move(socket)), sender(link, options), receiver(link, options) {}

  engine::DaemonLink link;
  engine::SessionSender sender;
  engine::SessionReceiver receiver;
};

Session::Session(const SessionOptions& options) : Session(connect_with(options, {})) {}

Session Session::connect_with(const SessionOptions& options, const NamedSettings& settings) {
  const engine::SessionSettings all = engine::with_settings(options, settings);
  const srp::Features offered =
      engine::session_features - (all.own_pid ? srp::Features{} : engine::stated_pid);
  engine::OwnedFd socket = engine::greet_for_session(
      engine::socket_path(all.socket), all.cluster_events, {engine::this_release, offered});
  return {socket.release(), options, settings};
}

Session::Session(int greeted_socket, const SessionOptions& options)
    : Session(greeted_socket, options, {}) {}

Session::Session(int greeted_socket, const SessionOptions& options, const NamedSettings& settings) {
  engine::OwnedFd socket(greeted_socket);
  state_ = std::make_unique<State>(std::move(socket), engine::with_settings(options, settings));
}

Session::Session(Session&& other) noexcept = default;
Session& Session::operator=(Session&& other) noexcept = default;
Session::~Session() = default;

Member Session::self() const { return state_->link.self(); }

bool Session::quorate() const {
  return state_->link.end_status() == Status::ok &&
         state_->link.header().quorate.load(std::memory_order_relaxed) != 0;
}

Status Session::join(std::string_view group) { return state_->sender.join(group); }
Status Session::leave(std::string_view group) { return state_->sender.leave(group); }

// The four calls that are made for each message have their callees inlined, because the calls
// between these small functions cost a short message as much as its copy does.
[[gnu::flatten]] Status Session::send(std::string_view group, std::span<const std::byte> payload,
                                      Guarantee guarantee) {
  return state_->sender.send(group, payload, guarantee);
}

[[gnu::flatten]] Status Session::claim(std::string_view group, std::size_t size,
                                       std::span<std::byte>& buffer, Guarantee guarantee) {
  return state_->sender.claim(group, size, buffer, guarantee);
}

[[gnu::flatten]] Status Session::commit(std::size_t size) { return state_->sender.commit(size); }
Status Session::wait_for_room(Timeout timeout) { return state_->sender.wait_for_room(timeout); }
Status Session::flush(Timeout timeout) { return state_->sender.flush(timeout); }

[[gnu::flatten]] const Batch& Session::receive(Timeout timeout, std::size_t max_messages) {
  const Batch& batch = state_->receiver.receive(timeout, max_messages);
  if (batch.refused != nullptr) state_->sender.answered(*batch.refused, true);
  if (batch.view != nullptr && engine::accepts_join(*batch.view, self()))
    state_->sender.answered(batch.view->group, false);
  return batch;
}

void Session::wake() noexcept { state_->receiver.wake(); }

int Session::descriptor() {
  state_->receiver.watch_descriptor();
  return state_->link.socket();
}

std::string_view describe(Status status) {
  switch (status) {
    case Status::ok:
      return "Done.";
    case Status::full:
      return "The send queue is full.";
    case Status::timed_out:
      return "The time ran out.";
    case Status::message_too_large:
      return "The message is larger than the limit of 16 MiB.";
    case Status::name_too_long:
      return "The group name is longer than the limit of 128 bytes.";
    case Status::already_joined:
      return "The session has already joined that group.";
    case Status::not_joined:
      return "The session has not joined that group.";
    case Status::too_many_groups:
      return "The limit of 128 groups for a session, or 4096 for a node, has been reached.";
    case Status::no_quorum:
      return "This node's ring has no quorum.";
    case Status::not_claimed:
      return "That many bytes have not been claimed.";
    case Status::woken:
      return "The wait was cut short by wake().";
    case Status::too_slow:
      return "The daemon disconnected this client because it stopped reading its messages.";
    case Status::queue_damaged:
      return "The daemon disconnected this client because its shared queue was overwritten.";
    case Status::daemon_stopped:
      return "The daemon has shut down.";
    case Status::daemon_lost:
      return "The connection to the daemon was lost.";
    case Status::misused:
      return "Another process has received on this session, or another thread took over a claim.";
  }
  return "Unknown status.";
}

std::string_view describe(Cause cause) {
  switch (cause) {
    case Cause::joined:
      return "joined";
    case Cause::left:
      return "left";
    case Cause::process_down:
      return "process down";
    case Cause::too_slow:
      return "too slow";
    case Cause::node_down:
      return "node down";
    case Cause::node_up:
      return "node up";
  }
  return "unknown";
}

}  // namespace rondo
