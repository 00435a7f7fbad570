#include "tests/checker/history.hpp"

#include <utility>

#include <fmt/format.h>

namespace rondo::checker {
namespace {

// No run comes near it.
constexpr std::uint64_t position_max = 1'000'000;

std::string name_of_command(std::string_view text) {
  const auto command = from_bytes<Command>(text);
  return command ? fmt::format("command {} of client {}", command->id, command->client)
                 : "no command";
}

}  // namespace

void History::report(std::string what) {
  if (violation_.empty()) violation_ = std::move(what);
}

std::uint32_t History::add_client() {
  clients_.emplace_back();
  return static_cast<std::uint32_t>(clients_.size() - 1);
}

std::uint32_t History::next_id(std::uint32_t client) const {
  return static_cast<std::uint32_t>(clients_[client].calls.size() + 1);
}

std::size_t History::pending(std::uint32_t client) const {
  return clients_[client].calls.size() - clients_[client].completed;
}

void History::submitted(std::uint32_t client, std::string command) {
  clients_[client].calls.push_back({std::move(command), committed_, era_});
}

History::Call* History::find_call(std::string_view command) {
  const auto head = from_bytes<Command>(command);
  if (!head || head->client >= clients_.size()) return nullptr;
  std::vector<Call>& calls = clients_[head->client].calls;
  if (head->id == 0 || head->id > calls.size()) return nullptr;
  return calls[head->id - 1].command == command ? &calls[head->id - 1] : nullptr;
}

// Notes that the position is committed.
bool History::reach(std::uint64_t position) {
  if (position > position_max) {
    report(fmt::format("position {} is beyond all that was submitted", position));
    return false;
  }
  committed_ = std::max(committed_, position);
  slots_.resize(committed_ + 1);
  return true;
}

void History::place(std::uint64_t position, std::string_view command) {
  if (!reach(position)) return;
  std::optional<std::string>& known = slots_[position].command;
  if (known == command) return;
  if (known) {
    return report(fmt::format("position {} holds both {} and {}", position, name_of_command(*known),
                              name_of_command(command)));
  }
  known = command;
  if (command.empty()) return;

  Call* call = find_call(command);
  if (call == nullptr) return report(fmt::format("nobody submitted what is at {}", position));
  if (call->position != 0) {
    report(fmt::format("{} is applied twice, at {} and {}", name_of_command(command),
                       call->position, position));
  } else if (position <= call->committed_before) {
    report(fmt::format("{} is at {}, though {} was committed before it was submitted",
                       name_of_command(command), position, call->committed_before));
  } else if (call->era == Era::lost && era_ == Era::lost) {
    report(fmt::format("{} is committed without a majority", name_of_command(command)));
  }
  call->position = position;
}

void History::place(const rondo::Entry& entry) {
  if (!reach(entry.position)) return;
  place(entry.position, entry.command);
  Slot& slot = slots_[entry.position];
  if (slot.time && (slot.time != entry.time || slot.timer != entry.timer))
    report(fmt::format("position {} has two times or timers", entry.position));
  slot.time = entry.time;
  slot.timer = entry.timer;
}

void History::place_nothing(std::uint64_t from, std::uint64_t before) {
  for (; from < before && violation_.empty(); ++from) place(from, {});
}

void History::completed(std::uint32_t client, const Outcome& outcome) {
  Client& caller = clients_[client];
  const auto wrong = [&](std::string_view what) {
    report(fmt::format("outcome {} of client {}, at {}, {}", outcome.id, client, outcome.position,
                       what));
  };
  if (pending(client) == 0 || outcome.id != caller.completed + 1) return wrong("is out of turn");
  const Call& call = caller.calls[caller.completed++];
  if (outcome.result != Outcome::Result::applied && !terms_.forgetful)
    return wrong("is unknown or lacks its reply, though the tables have room");
  if (outcome.result == Outcome::Result::unknown) return;

  if (outcome.position < std::exchange(caller.last_told, outcome.position))
    return wrong("lies before the one before it");
  if (!call.command.empty()) {
    place(outcome.position, call.command);
    check_reply(call, outcome);
  } else if (outcome.position < call.committed_before) {
    wrong(fmt::format("is a barrier that misses position {}", call.committed_before));
  } else if (call.era == Era::lost && era_ == Era::lost) {
    wrong("is a barrier that passed without a majority");
  } else {
    reach(outcome.position);
  }
}

void History::check_reply(const Call& call, const Outcome& outcome) {
  if (!violation_.empty()) return;
  const std::optional<ModelState>& state = slots_[outcome.position].state;
  if (!terms_.plain && !state)
    return report(fmt::format("no replica has applied {}", name_of_command(call.command)));
  if (outcome.result != Outcome::Result::applied) return;
  if (outcome.reply != (terms_.plain ? "" : state->reply(call.command)))
    report(fmt::format("{} got the wrong reply", name_of_command(call.command)));
}

bool History::is_known(ModelState state) const {
  return state.position < slots_.size() && slots_[state.position].state == state;
}

void History::answered(std::uint64_t at_least, std::string_view answer) {
  const auto state = from_bytes<ModelState>(answer);
  if (!state || !is_known(*state)) return report("a query shows a state that never was");
  // Positions may skip, so only an entry counts as missed.
  for (std::uint64_t at = state->position + 1; at <= std::min(at_least, committed_); ++at) {
    if (slots_[at].state) return report(fmt::format("a query misses position {}", at));
  }
}

void History::read(std::uint64_t from, const LogPage& page) {
  if (terms_.plain && page.first > trimmed_)
    report(fmt::format("the log begins at {}, which no trim allows", page.first));
  std::uint64_t next = std::max({from, page.first, std::uint64_t{1}});
  for (const rondo::Entry& entry : page.entries) {
    if (entry.position < next || entry.position >= page.next || entry.command.empty())
      return report(fmt::format("a page from {} must not hold {} there", from, entry.position));
    place_nothing(next, entry.position);
    place(entry);
    next = entry.position + 1;
  }
  place_nothing(next, page.next);
  reach(page.committed);
}

std::uint64_t History::trimmed(std::uint64_t before) {
  trimmed_ = std::max(trimmed_, before);
  return ++clock_;
}

void History::trim_confirmed(std::uint64_t ticket, std::uint32_t node, std::uint64_t before) {
  Life& life = lives_[node];
  if (life.since < ticket) life.confirmed.try_emplace(before, ++clock_);
}

void History::catches_up(std::uint32_t node, std::uint32_t peer) {
  Life& life = lives_[node];
  for (const auto& [before, when] : lives_[peer].confirmed) {
    if (when < life.since) life.inherited = std::max(life.inherited, before);
  }
}

void History::serves_from(std::uint32_t node, std::uint64_t first) {
  if (first >= lives_[node].inherited) return;
  report(fmt::format("node {} serves from {}, though its source had trimmed before {}", node, first,
                     lives_[node].inherited));
}

void History::applied(ModelState before, const rondo::Entry& entry) {
  if (!is_known(before) || entry.position <= before.position)
    return report(
        fmt::format("position {} is applied to a state it cannot follow", entry.position));
  place_nothing(before.position + 1, entry.position);
  place(entry);
  if (!violation_.empty()) return;
  std::optional<ModelState>& state = slots_[entry.position].state;
  if (!state && before == model_) {
    state = model_ = model_.after(entry);
    run_timers(entry);
  } else if (state != before.after(entry)) {
    report(fmt::format("replicas differ in what they apply before {}", entry.position));
  }
}

void History::run_timers(const rondo::Entry& entry) {
  if (entry.timer.has_value() != entry.command.empty())
    return report(fmt::format("position {} must be a command or a timer", entry.position));
  if (entry.timer) {
    const auto fired = timers_.due.extract(*entry.timer);
    if (fired.empty() || entry.time < fired.mapped()) {
      report(fmt::format("timer {} fires at {}, {}", *entry.timer, entry.position,
                         fired.empty() ? "though it is not set" : "early"));
    }
  }
  set_timers(entry, timers_);
}

void History::loaded(ModelState state) {
  if (!is_known(state))
    report(fmt::format("a snapshot at {} holds a state that never was", state.position));
}

// A replica may hear late that it leads, so fences need not rise from one node to another.
void History::led(std::uint32_t node, std::uint64_t before, std::uint64_t fence) {
  if (fence < before) report(fmt::format("node {} gets fence {} after {}", node, fence, before));
  const std::uint32_t holder = fences_.try_emplace(fence, node).first->second;
  if (holder != node) report(fmt::format("nodes {} and {} both get fence {}", holder, node, fence));
}

void History::forced(std::uint64_t kept) {
  review();
  era_ = Era::forced;
  terms_.forgetful = true;
  fences_.clear();
  committed_ = kept;
  trimmed_ = std::min(trimmed_, kept + 1);
  for (auto& [node, life] : lives_) life = {.since = ++clock_};
  slots_.resize(kept + 1);
  for (Client& client : clients_) {
    client.last_told = std::min(client.last_told, kept);
    for (Call& call : client.calls) {
      call.committed_before = std::min(call.committed_before, kept);
      if (call.position > kept) call.position = 0;
    }
  }
  model_ = {};
  timers_.due.clear();
  for (const Slot& slot : std::span{slots_}.subspan(1)) {
    if (!slot.state) continue;
    model_ = *slot.state;
    run_timers({model_.position, *slot.time, *slot.command, slot.timer});
  }
}

void History::replica_sent_away() {
  for (Client& client : clients_) {
    for (Call& call : client.calls) call.era = Era::sound;
  }
}

bool History::submitted_since_loss(const rondo::Entry& entry) {
  const Call* call = find_call(entry.command);
  return call != nullptr && call->era != Era::sound;
}

std::uint64_t History::last_command() const {
  std::uint64_t position = committed_;
  while (position > 0 && slots_[position].command.value_or("").empty()) --position;
  return position;
}

void History::review() {
  Timestamp time = Timestamp::min();
  for (std::size_t position = 1; position < slots_.size(); ++position) {
    const Timestamp next = slots_[position].time.value_or(time);
    if (next < std::exchange(time, next)) report(fmt::format("time falls at {}", position));
  }
  for (std::size_t client = 0; client < clients_.size(); ++client) review_client(client);
}

void History::review_client(std::size_t client) {
  std::uint64_t last = 0;
  const Call* missing = nullptr;
  for (const Call& call : clients_[client].calls) {
    if (call.command.empty()) continue;
    if (call.position == 0) {
      missing = &call;
    } else if (call.position < std::exchange(last, call.position)) {
      report(fmt::format("{} overtakes the one before it", name_of_command(call.command)));
    } else if (missing != nullptr && !terms_.forgetful && !terms_.plain) {
      // A plain log shows only the positions that somebody reads.
      report(fmt::format("{} is left out", name_of_command(missing->command)));
    }
  }
}

}  // namespace rondo::checker
