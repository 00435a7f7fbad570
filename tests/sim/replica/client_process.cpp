#include "tests/sim/replica/client_process.hpp"

#include <fmt/format.h>

#include "engine/replica/rules/client.hpp"

namespace rondo::sim {

ClientProcess::ClientProcess(Site& site, Machine machine, const char* role)
    : Process(site, machine, role) {}

ClientProcess::~ClientProcess() = default;

void ClientProcess::begin() {
  const replica::Settings& settings = site_.plan.settings;
  client_ = std::make_unique<replica::Client>(settings.name, settings.tuning, *this);
  caller_.emplace(site_);
}

void ClientProcess::discard() {
  client_.reset();
  caller_.reset();
  trim_.reset();
  awaited_ = Awaited::none;
}

Instant ClientProcess::turn() {
  if (next_) {
    client_->cancel();
    awaited_ = Awaited::none;
    trim_.reset();
    through_ = 0;
    std::exchange(next_, nullptr)();
  }
  caller_->submit_to(*client_);
  if (site_.random.chance(0.5)) client_->flush();
  const bool busy = client_->poll();
  take_outcomes();
  take_answer();
  if (trim_) take_confirmations();
  return busy ? now() : client_->deadline();
}

void ClientProcess::take_outcomes() {
  std::optional<Outcome> passed;
  for (const Outcome& outcome : client_->take_outcomes()) {
    caller_->take(outcome);
    if (awaited_ == Awaited::barrier && outcome.id == barrier_) passed = outcome;
    wake();  // There may be room for more calls.
  }
  if (!passed) return;
  awaited_ = passed->result == Outcome::Result::unknown ? Awaited::none : Awaited::answer;
  if (awaited_ == Awaited::answer)
    client_->query("state", passed->position, Consistency::linearizable);
}

void ClientProcess::take_answer() {
  if (awaited_ == Awaited::answer && client_->answer() != nullptr) {
    site_.count("queries answered");
    site_.history.answered(at_least_, *client_->answer());
    awaited_ = Awaited::none;
  } else if (awaited_ == Awaited::page && client_->page() != nullptr) {
    const LogPage& page = *client_->page();
    if (site_.tracing()) {
      trace(fmt::format("reads from {}: {} entries, next {}, first {}, committed {}", from_,
                        page.entries.size(), page.next, page.first, page.committed));
    }
    site_.count("pages read");
    site_.history.read(from_, page);
    awaited_ = Awaited::none;
    if (page.next <= through_) start_read(page.next, Consistency::local);
  }
}

void ClientProcess::take_confirmations() {
  for (const ReplicaStatus& replica : client_->status().replicas) {
    if (replica.state == ReplicaState::ready && replica.first >= trim_->before)
      site_.history.trim_confirmed(trim_->ticket, replica.node, trim_->before);
  }
}

void ClientProcess::call(std::size_t times) {
  if (!caller_) return;
  caller_->want(times);
  wake();
}

void ClientProcess::request(std::function<void()> call) {
  next_ = std::move(call);
  wake();
}

void ClientProcess::start_read(std::uint64_t from, Consistency consistency) {
  client_->read(from_ = from, consistency);
  awaited_ = Awaited::page;
  wake();
}

void ClientProcess::read(std::uint64_t from, Consistency consistency) {
  request([=, this] { start_read(from, consistency); });
}

void ClientProcess::read_through(std::uint64_t position) {
  request([=, this] {
    through_ = position;
    start_read(1, Consistency::local);
  });
}

void ClientProcess::query(Consistency consistency) {
  request([=, this] {
    if (consistency == Consistency::local) {
      at_least_ = 0;
      client_->query("state", 0, consistency);
      awaited_ = Awaited::answer;
      return;
    }
    at_least_ = site_.history.committed();
    barrier_ = caller_->barrier(*client_);
    if (barrier_ != 0) awaited_ = Awaited::barrier;
  });
}

void ClientProcess::ask_status() {
  request([this] { client_->ask_status(); });
}

void ClientProcess::change_voters(const std::vector<std::uint32_t>& voters) {
  request([=, this] { client_->change_voters(voters); });
}

void ClientProcess::trim(std::uint64_t before) {
  request([=, this] {
    trace(fmt::format("trims before {}", before));
    site_.count("trims asked for");
    trim_ = {before, site_.history.trimmed(before)};
    client_->trim(before);
  });
}

void ClientProcess::force(const std::vector<std::uint32_t>& voters) {
  request([=, this] { client_->force(voters); });
}

void ClientProcess::cancel() {
  request([] {});
}

}  // namespace rondo::sim
