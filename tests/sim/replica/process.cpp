#include "tests/sim/replica/process.hpp"

#include <fmt/format.h>

#include "tests/sim/replica/memory_disk.hpp"

namespace rondo::sim {
namespace {

// A sound run needs a few thousand.
constexpr std::size_t turns_max = 200'000;

}  // namespace

Process::Process(Site& site, Machine machine, const char* role)
    : site_(site), machine_(machine), role_(role) {
  wake_at(site.now() + site.random.up_to(site.token));
}

Process::~Process() {
  if (connection_) connection_->process = nullptr;
}

void Process::trace(std::string_view text) const {
  if (site_.tracing()) site_.cluster.trace(machine_, fmt::format("{}: {}", role_, text));
}

void Process::wake() {
  woken_in_turn_ = in_turn_;
  if (!in_turn_ && due_ > site_.now() + site_.plan.latency)
    wake_at(site_.now() + site_.random.up_to(site_.plan.latency));
}

void Process::wake_at(Instant when) {
  when = std::max({when, paused_until_, site_.now()});
  if (when >= due_) return;
  due_ = when;
  site_.cluster.at(when, [this] {
    if (due_ == site_.now()) run();
  });
}

void Process::run() {
  due_ = never;
  if (in_turn_) return wake();
  if (site_.now() < paused_until_) return wake_at(paused_until_);
  if (++turns_ > turns_max) fail(fmt::format("the {} on node {} never rests", role_, machine_));

  Instant next = never;
  in_turn_ = true;
  try {
    next = live();
  } catch (const Killed&) {
    RONDO_ASSERT(dying_);
  }
  in_turn_ = false;
  if (failure_) std::rethrow_exception(failure_);
  site_.check_history();
  if (dying_) return end();
  if (std::exchange(woken_in_turn_, false)) wake();
  if (wants_room_ && !connection_->lost) next = std::min(next, full_until_);
  wake_at(std::max(next, site_.now() + 2us));
}

// Gives the time of the next turn.
Instant Process::live() {
  if (!alive_ || told_of_loss_) reconnect();
  if (!connection_) return site_.now() + site_.token / 4;
  if (!std::exchange(alive_, true)) {
    trace("starts");
    clock_offset_ = site_.random.up_to(1000s);
    begin();
  }
  const Instant next = std::min(turn() - clock_offset_, site_.now() + 1h);
  if (connection_->lost) return std::min(next, site_.now() + site_.token / 4);
  return connection_->client.has_notices() ? site_.now() : next;
}

void Process::reconnect() {
  Daemon* daemon = site_.daemon(machine_);
  if (daemon == nullptr) return;
  if (!alive_) pid_ = ++site_.last_pid;
  connection_ = daemon->connect(*this, pid_);
  told_of_loss_ = false;
  for (const std::string& group : groups_) connection_->client.join(group);
}

void Process::block_for(Duration duration) {
  if (dying_ || duration == 0ns) return;
  try {
    site_.run_for(duration);
  } catch (const std::runtime_error&) {
    // The code under test must not get to handle it.
    failure_ = std::current_exception();
    dying_ = true;
  }
}

void Process::kill(Duration downtime, std::function<void()> then) {
  pause(downtime);
  if (then) after_death_.push_back(std::move(then));
  dying_ = true;
  if (!in_turn_) end();
}

void Process::end() {
  if (alive_) trace("is gone");
  discard();
  if (connection_) {
    connection_->process = nullptr;
    if (!connection_->lost && site_.daemon(machine_) != nullptr) connection_->client.exit();
  }
  connection_.reset();
  groups_.clear();
  direct_.clear();
  std::erase_if(site_.listeners, [this](const auto& each) { return each.second == this; });
  alive_ = dying_ = told_of_loss_ = wants_room_ = false;
  full_until_ = long_ago;
  for (const auto& action : std::exchange(after_death_, {})) action();
  wake();
}

void Process::pause(Duration duration) {
  paused_until_ = std::max(paused_until_, site_.now() + duration);
}

void Process::skip_messages(Duration duration) {
  set_skipping(true);
  site_.after(duration, [this] { set_skipping(false); });
}

void Process::set_skipping(bool skipping) {
  if (!connection_ || connection_->lost) return;
  connection_->client.set_skipping(skipping);
  wake();
}

void Process::refuse_sends(Duration duration) { full_until_ = site_.now() + duration; }

void Process::resume() {
  paused_until_ = full_until_ = long_ago;
  set_skipping(false);
  wake();
}

void Process::join(std::string_view group) {
  groups_.emplace_back(group);
  if (!connection_->lost && site_.daemon(machine_) != nullptr) connection_->client.join(group);
}

bool Process::send(std::string_view group, Bytes message) {
  if (dying_) return true;
  if (connection_->lost || site_.now() < full_until_) {
    wants_room_ = true;
    return false;
  }
  site_.daemon(machine_);
  connection_->client.send(group, engine::as_text(message));
  return true;
}

// It may be refused, or lost with a connection that the client had to drop.
bool Process::send_directly(std::uint64_t client, Bytes message) {
  if (dying_) return true;
  const auto listener = site_.listeners.find(client);
  if (listener == site_.listeners.end() || site_.random.chance(0.2)) return false;
  if (listener->second->machine_ != machine_) fail("a direct reply is for another node");
  if (site_.random.chance(0.001)) return true;
  site_.count("direct replies");
  listener->second->direct_.emplace_back(engine::as_text(message));
  listener->second->wake();
  return true;
}

const Batch* Process::take_direct() {
  payloads_[0] = std::move(direct_.front());
  direct_.pop_front();
  messages_.assign(1, {.payload = engine::bytes_of(payloads_[0])});
  return &(batch_ = {.messages = messages_});
}

const Batch* Process::receive() {
  if (told_of_loss_ || dying_) return nullptr;
  const bool is_overtaken = connection_->client.has_notices() && site_.random.chance(0.1);
  if (!direct_.empty() && !is_overtaken) return take_direct();
  // What the daemon had posted before it died may or may not be read.
  if (!connection_->lost || site_.random.chance(0.7)) {
    if (const Batch* batch = gather()) return batch;
  }
  batch_ = {};
  if (connection_->lost) {
    trace("has lost its daemon");
    told_of_loss_ = true;
    gap_ = {.cause = Status::daemon_lost};
    batch_.gap = &gap_;
    return &batch_;
  }
  batch_.room = site_.now() >= full_until_ && std::exchange(wants_room_, false);
  return batch_.room ? &batch_ : nullptr;
}

// A MemoryClient gives one event at a time, and a session gives several messages before it.
const Batch* Process::gather() {
  batch_ = {};
  messages_.clear();
  stamps_.clear();
  const std::size_t most = site_.random.pick({1UL, 3UL, payloads_.size(), payloads_.size()});
  bool found = false;
  while (messages_.size() < most) {
    const Batch& one = connection_->client.receive();
    if (one.status != Status::ok) break;
    found = true;
    if (one.messages.empty()) {
      batch_ = one;
      break;
    }
    Message& message = messages_.emplace_back(one.messages.front());
    const auto group = std::ranges::find(groups_, message.group);
    RONDO_ASSERT(group != groups_.end());
    message.group = *group;
    message.payload = engine::bytes_of(payloads_[messages_.size() - 1].assign(message.text()));
    stamps_.push_back(one.stamps.front());
  }
  batch_.messages = messages_;
  batch_.stamps = stamps_;
  return found ? &batch_ : nullptr;
}

}  // namespace rondo::sim
