#include "engine/hub/listener.hpp"

#include <cerrno>
#include <map>
#include <mutex>

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "engine/hub/hub.hpp"
#include "engine/hub/listen_socket.hpp"
#include "engine/hub/session_memory.hpp"
#include "engine/ipc/handshake.hpp"

namespace rondo::engine {
namespace {

// Epoll tags. Those below are the slots of clients, and those above count callers.
constexpr std::uint64_t listen_tag = max_clients;
constexpr std::uint64_t timer_tag = listen_tag + 1;
constexpr std::uint64_t core_tag = timer_tag + 1;

// Callers that have yet to greet, or wait for a listing. Beyond this the oldest is dropped.
constexpr std::size_t callers_max = 256;

void answer_with(int socket, std::string_view content) {
  const OwnedFd memory = make_shared_memory(content.size());
  if (!content.empty()) {
    const SharedMapping mapping(memory.get(), content.size());
    std::ranges::copy(bytes_of(content), mapping.data());
  }
  send_answer(socket, {.size = content.size()}, {}, memory.get());
}

// Runs `serve`, and sends the caller the sentence of whatever it throws.
template <class Serve>
void refuse_on_error(const OwnedFd& socket, Serve serve) {
  try {
    serve();
  } catch (const ConnectError& error) {
    send_answer(socket.get(), {.error = static_cast<std::uint32_t>(error.code())}, error.what());
  } catch (const std::exception& error) {
    send_answer(socket.get(), {.error = EINVAL}, error.what());
  }
}

// Connection numbers go on from the clock, so that a daemon does not repeat those of its last run.
std::uint32_t milliseconds_now() {
  return static_cast<std::uint32_t>(std::chrono::system_clock::now().time_since_epoch() / 1ms);
}

OwnedFd start_timer(std::chrono::seconds period) {
  OwnedFd timer(::timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK),
                "Cannot make a timer");
  const itimerspec times{{period.count(), 0}, {period.count(), 0}};
  ::timerfd_settime(timer.get(), 0, &times, nullptr);
  return timer;
}

// Lets go of a held mutex for a scope.
class Unlocked {
 public:
  explicit Unlocked(std::recursive_mutex& mutex) : mutex_(mutex) { mutex_.unlock(); }
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;
  ~Unlocked() { mutex_.lock(); }

 private:
  std::recursive_mutex& mutex_;
};

}  // namespace

class Listener::State {
 public:
  State(ControlQueues& control_queues, ListenerSettings settings);
  ~State() { shut(); }

  int descriptor() const { return epoll_.get(); }
  void poll();
  void open_session(OwnedFd& socket, const ucred& caller, bool cluster_events,
                    srp::Capabilities client);
  void shut();
  void set_access(Access access) { settings_.access = std::move(access); }
  std::vector<ClientStatus> clients() const;

  // Recursive, because `warn` may call the listener. Not held during `answer`, which may wait for
  // a thread that is about to call it.
  std::recursive_mutex mutex;

 private:
  struct Slot {
    std::unique_ptr<Channel> channel;
    std::optional<SessionMemory> memory;
    Member member;  // With the socket's pid, whichever the client states.
    std::uint32_t uid = 0;
    srp::Capabilities capabilities;
    drivers::CloseOnFork parents_only;  // So that clients learn of our death.
  };

  void require_open() const;
  void accept_caller();
  void hear_caller(std::uint64_t tag);
  void serve(OwnedFd& socket, Reader greeting);
  void hang_up(const Slot& slot);
  void trim_idle_sessions();
  void add_reserve(Slot& slot) const;
  void collect_from_core();
  void retire(Slot& slot);
  void request_listing();
  void send_listing();
  void forget(int socket) const { ::epoll_ctl(descriptor(), EPOLL_CTL_DEL, socket, nullptr); }
  void warn(const std::string& sentence) const;

  ControlQueues& control_queues_;
  ListenerSettings settings_;
  OwnedFd epoll_;
  OwnedFd trim_timer_ = start_timer(1s);
  std::optional<ListenSocket> listen_socket_;
  std::array<Slot, max_clients> slots_;
  bool shut_ = false;
  std::uint32_t sessions_opened_ = milliseconds_now();
  std::map<std::uint64_t, OwnedFd> callers_;
  std::uint64_t last_tag_ = core_tag;
  Instant warned_of_refusal_ = long_ago;

  // A caller gets a listing made after it asked, so those who come during one wait for the next.
  std::vector<OwnedFd> listing_now_;
  std::vector<OwnedFd> listing_next_;
  std::vector<GroupMember> memberships_;  // The token core's while listing_now_ has anyone.
};

Listener::State::State(ControlQueues& control_queues, ListenerSettings settings)
    : control_queues_(control_queues),
      settings_(std::move(settings)),
      epoll_(::epoll_create1(EPOLL_CLOEXEC), "Cannot make an epoll set") {
  watch_descriptor(descriptor(), control_queues_.control_signal.get(), EPOLLIN, core_tag);
  watch_descriptor(descriptor(), trim_timer_.get(), EPOLLIN, timer_tag);
  if (settings_.socket.empty()) return;
  listen_socket_.emplace(settings_.socket);
  watch_descriptor(descriptor(), listen_socket_->descriptor(), EPOLLIN, listen_tag);
}

void Listener::State::shut() {
  shut_ = true;
  for (const Slot& slot : slots_) {
    if (!slot.channel) continue;
    if (!slot.channel->closing()) slot.channel->header().refusal.store(Status::daemon_stopped);
    ::shutdown(slot.channel->socket(), SHUT_RDWR);
  }
  listing_now_.clear();
  listing_next_.clear();
  listen_socket_.reset();
}

void Listener::State::require_open() const {
  if (shut_) throw ConnectError(std::errc::connection_refused, "The engine has stopped.");
}

void Listener::State::poll() {
  std::array<epoll_event, 64> events{};
  const int count = ::epoll_wait(descriptor(), events.data(), static_cast<int>(events.size()), 0);
  const auto fired = std::span{events}.first(std::max(count, 0));
  // Hang-ups go first, while their slots still hold the same clients.
  for (const epoll_event& event : fired) {
    if (event.data.u64 < max_clients) hang_up(slots_[event.data.u64]);
  }
  for (const epoll_event& event : fired) {
    if (event.data.u64 == listen_tag && listen_socket_) accept_caller();
    if (event.data.u64 == timer_tag) trim_idle_sessions();
    if (event.data.u64 == core_tag) collect_from_core();
    if (event.data.u64 > core_tag) hear_caller(event.data.u64);
  }
}

void Listener::State::accept_caller() {
  OwnedFd socket = listen_socket_->accept();
  if (!socket) return;
  refuse_on_error(socket, [&] {
    const ucred caller = credentials_of(socket.get());
    if (!has_access(socket.get(), caller, settings_.access)) {
      const std::string sentence = "User " + std::to_string(caller.uid) +
                                   " may not use this daemon; a uidgid section in its config "
                                   "can allow it.";
      const Instant now = std::chrono::steady_clock::now();
      if (now - warned_of_refusal_ >= 1s) {
        warned_of_refusal_ = now;
        warn(sentence);
      }
      throw ConnectError(std::errc::permission_denied, sentence);
    }
    if (callers_.size() == callers_max) {
      forget(callers_.begin()->second.get());
      callers_.erase(callers_.begin());
    }
    watch_descriptor(descriptor(), socket.get(), EPOLLIN, ++last_tag_);
    callers_.emplace(last_tag_, std::move(socket));
  });
}

void Listener::State::hear_caller(std::uint64_t tag) {
  auto caller = callers_.extract(tag);
  if (caller.empty()) return;
  OwnedFd& socket = caller.mapped();
  forget(socket.get());
  std::array<std::byte, sizeof(Greeting) + handshake_text_max> packet{};
  const ssize_t size = ::recv(socket.get(), packet.data(), packet.size(), MSG_DONTWAIT);
  if (size <= 0) return;
  refuse_on_error(socket, [&] { serve(socket, Reader(std::span{packet}.first(size))); });
}

void Listener::State::serve(OwnedFd& socket, Reader greeting) {
  const auto head = greeting.get<Greeting>();
  const bool ours = head.magic == handshake_magic && head.version == layout_version;
  const ucred caller = credentials_of(socket.get());
  if (ours && head.purpose == Purpose::session) {
    open_session(socket, caller, head.cluster_events != 0, greeting.get<srp::Capabilities>());
  } else if (ours && head.purpose == Purpose::listing) {
    require_open();
    if (listing_next_.size() == callers_max) listing_next_.erase(listing_next_.begin());
    listing_next_.push_back(std::move(socket));
    request_listing();
  } else if (ours && head.purpose == Purpose::request && settings_.answer) {
    const Request request{std::string(as_text(greeting.rest())), is_privileged(caller)};
    const Unlocked unlocked(mutex);
    answer_with(socket.get(), settings_.answer(request));
  } else {
    throw ConnectError(std::errc::protocol_error, "The daemon does not understand this client.");
  }
}

void Listener::State::open_session(OwnedFd& socket, const ucred& caller, bool cluster_events,
                                   srp::Capabilities client) {
  require_open();
  collect_from_core();
  const auto usable = std::span{slots_}.first(std::min(settings_.clients_max, max_clients));
  const auto free = std::ranges::find_if(usable, [](const Slot& slot) { return !slot.channel; });
  if (free == usable.end()) {
    throw ConnectError(
        std::errc::too_many_files_open,
        "The daemon already has its limit of " + std::to_string(usable.size()) + " clients.");
  }
  const auto slot = static_cast<std::uint32_t>(free - usable.begin());
  const Member member{static_cast<std::uint32_t>(control_queues_.node),
                      static_cast<std::uint32_t>(caller.pid),
                      static_cast<std::uint32_t>(++sessions_opened_ * max_clients + slot)};
  client.features = client.features & settings_.features;
  SessionMemory memory(control_queues_.geometry, client.features.includes(elastic_queues));
  const Geometry& geometry = memory.geometry();
  auto channel = std::make_unique<Channel>(member, cluster_events, memory.descriptor(), geometry,
                                           client.features);
  channel->header().quorate.store(control_queues_.quorate.load());
  watch_descriptor(control_queues_.doorbells.get(), socket.get(), EPOLLIN | EPOLLET, slot);
  watch_descriptor(descriptor(), socket.get(), EPOLLRDHUP, slot);

  // The answer goes before any byte from the token core can. If it fails, a hang-up follows.
  const Answer answer{.member = member, .geometry = geometry, .size = geometry.size()};
  const srp::Capabilities granted{this_release, client.features};
  if (!send_answer(socket.get(), answer, as_text(bytes_of(granted)), memory.descriptor())) {
    ::shutdown(socket.get(), SHUT_RDWR);
  }
  memory.handed_over();
  drivers::CloseOnFork parents_only(socket.get());
  channel->take_socket(std::move(socket));
  control_queues_.to_core({.kind = HubCommand::Kind::attach, .channel = channel.get()});
  *free = {std::move(channel),     std::move(memory), member, caller.uid, client,
           std::move(parents_only)};
}

void Listener::State::hang_up(const Slot& slot) {
  forget(slot.channel->socket());
  control_queues_.to_core(
      {.kind = HubCommand::Kind::hang_up, .connection = slot.member.connection});
}

// What the token core frees on being asked goes at the next call.
void Listener::State::trim_idle_sessions() {
  std::uint64_t periods = 0;
  if (::read(trim_timer_.get(), &periods, sizeof periods) <= 0 || shut_) return;
  for (Slot& slot : slots_) {
    if (!slot.memory || !slot.memory->worth_trimming(slot.channel->header())) continue;
    slot.memory->trim(*slot.channel);
    if (slot.channel->reclaim_requested.exchange(true)) continue;
    control_queues_.to_core(
        {.kind = HubCommand::Kind::reclaim, .connection = slot.member.connection});
  }
}

void Listener::State::add_reserve(Slot& slot) const {
  if (slot.memory && slot.memory->add_reserve()) return slot.channel->reserve_added();
  warn("Cannot lengthen the queue of the client with pid " + std::to_string(slot.member.pid) + ".");
}

void Listener::State::collect_from_core() {
  eventfd_t ignored = 0;
  ::eventfd_read(control_queues_.control_signal.get(), &ignored);
  while (const std::optional<HubCommand> command = control_queues_.to_control_queue.pop()) {
    if (command->kind == HubCommand::Kind::retire) retire(slots_[slot_of(command->connection)]);
    if (command->kind == HubCommand::Kind::reserve)
      add_reserve(slots_[slot_of(command->connection)]);
    if (command->kind == HubCommand::Kind::list) send_listing();
  }
}

void Listener::State::retire(Slot& slot) {
  const Channel& channel = *slot.channel;
  const std::string who = "Disconnected the client with pid " + std::to_string(slot.member.pid);
  if (channel.end_status() == Status::too_slow) warn(who + ": it stopped reading its messages.");
  if (channel.end_status() == Status::queue_damaged) warn(who + ": it overwrote its shared queue.");
  // Closing would not do, if the host has just forked and the child still holds the socket too.
  forget(channel.socket());
  ::epoll_ctl(control_queues_.doorbells.get(), EPOLL_CTL_DEL, channel.socket(), nullptr);
  ::shutdown(channel.socket(), SHUT_RDWR);
  slot.parents_only = {};
  slot = {};
}

void Listener::State::request_listing() {
  if (!listing_now_.empty() || listing_next_.empty()) return;
  memberships_.reserve(srp::max_nodes * max_memberships_per_node);
  listing_now_.swap(listing_next_);
  control_queues_.to_core({.kind = HubCommand::Kind::list, .memberships = &memberships_});
}

void Listener::State::send_listing() {
  std::string listing;
  for (const GroupMember& membership : std::exchange(memberships_, {})) {
    listing += as_text(bytes_of(membership.member));
    listing += static_cast<char>(membership.group.view().size());
    listing += membership.group.view();
  }
  for (const OwnedFd& socket : std::exchange(listing_now_, {})) {
    refuse_on_error(socket, [&] { answer_with(socket.get(), listing); });
  }
  request_listing();
}

std::vector<ClientStatus> Listener::State::clients() const {
  const auto gap = [](std::uint64_t ahead, std::uint64_t behind) {
    return ahead > behind ? ahead - behind : 0;
  };
  std::vector<ClientStatus> all;
  for (const Slot& slot : slots_) {
    if (!slot.channel) continue;
    const Header& header = slot.channel->header();
    all.push_back({slot.member, slot.uid, gap(header.committed, header.released),
                   gap(header.written, header.consumed), header.resume_at != 0, slot.capabilities});
  }
  return all;
}

void Listener::State::warn(const std::string& sentence) const {
  if (settings_.warn) settings_.warn(sentence);
}

Listener::Listener(Hub& hub, ListenerSettings settings)
    : state_(std::make_unique<State>(hub.control_queues(), std::move(settings))) {}

Listener::~Listener() = default;

int Listener::descriptor() const { return state_->descriptor(); }

void Listener::poll() {
  const std::scoped_lock lock(state_->mutex);
  state_->poll();
}

OwnedFd Listener::connect(bool cluster_events) {
  auto [ours, theirs] = make_socket_pair();
  const std::scoped_lock lock(state_->mutex);
  state_->open_session(ours, credentials_of(ours.get()), cluster_events,
                       {this_release, elastic_queues});
  return std::move(theirs);
}

void Listener::shut() {
  const std::scoped_lock lock(state_->mutex);
  state_->shut();
}

void Listener::set_access(Access access) {
  const std::scoped_lock lock(state_->mutex);
  state_->set_access(std::move(access));
}

std::vector<ClientStatus> Listener::clients() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->clients();
}

}  // namespace rondo::engine
