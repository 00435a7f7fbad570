#include "engine/replica/rules/readers.hpp"

namespace rondo::replica {
namespace {

constexpr std::size_t waiting_max = 4096;
constexpr std::size_t waiting_query_bytes_max = 2 * max_command_size;

}  // namespace

bool Readers::accepts(const Asker& asker) const {
  switch (asker.scope) {
    case Asker::Scope::nearest:
      return peers_.serves(asker.node);
    case Asker::Scope::local:
      return asker.node == context_.node || !peers_.present(asker.node);
    default:
      return true;
  }
}

bool Readers::has_expired(Instant since) const {
  return context_.now - since > 2 * context_.tuning.retry;
}

void Readers::on_read(const Read& read) {
  if (!accepts(read.asker)) return;
  const auto earlier = std::ranges::find(reads_, read.asker.client,
                                         [](const WaitingRead& each) { return each.asker.client; });
  if (earlier != reads_.end() && earlier->asker.id == read.asker.id) {
    earlier->since = context_.now;
    return;
  }
  if (earlier != reads_.end()) reads_.erase(earlier);
  if (reads_.size() == waiting_max) return;
  WaitingRead& waiting = reads_.emplace_back(WaitingRead{read.asker, context_.now, read.from});
  if (read.hint.position + 1 == read.from && read.hint.offset != 0) waiting.place = read.hint;
}

void Readers::on_query(const Query& query, Bytes request) {
  if (!accepts(query.asker)) return;
  const auto earlier = std::ranges::find(queries_, query.asker.client,
                                         [](const auto& each) { return each.asker.client; });
  if (earlier != queries_.end()) {
    if (earlier->answered && earlier->asker.id == query.asker.id) return;
    queries_.erase(earlier);
  }
  std::size_t bytes = request.size();
  for (const WaitingQuery& each : queries_) bytes += each.request.size();
  if (queries_.size() == waiting_max || bytes > waiting_query_bytes_max) return;
  queries_.push_back({query.asker, context_.now, query.applied, std::string{as_text(request)}});
}

bool Readers::answer_reads() {
  bool searching = false;
  std::erase_if(reads_, [&](WaitingRead& read) {
    const Step result = context_.outbox.congested() ? Step::waits : step(read);
    searching = searching || result == Step::searches;
    return result == Step::done || has_expired(read.since);
  });
  return searching;
}

// It reads one piece at most, so that a long search holds nothing else up.
Readers::Step Readers::step(WaitingRead& read) {
  const Cursor& committed = log_.committed().end;
  Page page{.id = read.asker.id, .first = log_.first_position(), .committed = committed.position};
  const std::uint64_t from = std::max(read.from, page.first);
  if (from > committed.position) {
    if (from == read.from || page.first == 1) return Step::waits;
    context_.outbox.to_client(read.asker.client, page);
    return Step::done;
  }
  if (!read.place || read.place->offset < log_.first().offset) {
    read.place = log_.start_before(committed.offset, from - 1);
    read.trusted = true;
  }

  const Verified piece = log_.segments().read(*read.place, committed.offset);
  if (piece.records.empty() && read.trusted) {
    scrubber_.report(*read.place);
    return Step::waits;
  }
  if (piece.records.empty() || piece.end.position < from) {
    read.place = piece.records.empty() ? std::nullopt : std::optional{piece.end};
    return Step::searches;
  }
  page.end = piece.end;
  context_.outbox.to_client(read.asker.client, page, piece.records);
  return Step::done;
}

void Readers::answer_queries(const StateMachine* machine, std::uint64_t applied) {
  for (WaitingQuery& query : queries_) {
    if (query.answered || query.applied > applied || context_.outbox.congested()) continue;
    std::string answer = machine != nullptr ? machine->query(query.request) : std::string{};
    const bool too_large = answer.size() > max_command_size;
    if (too_large) answer.clear();
    context_.outbox.to_client(query.asker.client, Answer{query.asker.id, too_large},
                              bytes_of(answer));
    query = {.asker = query.asker, .since = context_.host.now(), .answered = true};
  }
  std::erase_if(queries_, [this](const WaitingQuery& query) {
    return has_expired(query.since) ||
           (query.answered && context_.now - query.since > context_.tuning.heartbeat);
  });
}

}  // namespace rondo::replica
