#include "engine/replica/rules/provider.hpp"

namespace rondo::replica {

// The offset up to which this log is also the peer's. What is committed is the same everywhere, and
// the rest only within an epoch.
std::uint64_t Provider::shared_history(const FetchAddress& address, std::uint64_t round) const {
  if (round != 0 && address.round == round) return log_.agreed().end.offset;
  const auto& [end, config] = log_.committed();
  return config.log_id == address.log_id && config.forces.count == address.forces ? end.offset : 0;
}

void Provider::serve(Node peer, const FetchRecords& fetch, std::uint64_t round) {
  if (fetch.address.source != context_.node || context_.outbox.congested()) return;
  log_.flush();
  const std::uint64_t committed = log_.committed().end.offset;
  const std::uint64_t limit = shared_history(fetch.address, round);
  const std::uint64_t until = std::min(fetch.until, limit);
  const std::string group = context_.outbox.groups().replica(peer);
  const auto read = [&](const Cursor& from) {
    return from.offset < log_.first().offset ? Verified{} : log_.segments().read(from, until);
  };

  Records answer{.round = fetch.address.round, .from = fetch.tail, .committed = committed};
  Verified piece = read(answer.from);
  if (piece.records.empty()) piece = read(answer.from = fetch.from);
  for (std::size_t count = 1; !piece.records.empty(); ++count) {
    answer.last = count == context_.tuning.burst || piece.end.offset == until;
    context_.outbox.send(group, answer, piece.records);
    if (answer.last != 0) return;
    piece = read(answer.from = piece.end);
  }

  answer.trimmed = limit != 0 && answer.from.offset < log_.first().offset;
  answer.last = 1;
  context_.outbox.send(group, answer);
  if (answer.trimmed == 0 && answer.from.offset < until) scrubber_.examine(answer.from.offset);
}

void Provider::serve(Node peer, const FetchSnapshot& fetch, std::uint64_t round) {
  if (fetch.address.source != context_.node || context_.outbox.congested()) return;
  if (shared_history(fetch.address, round) == 0) return;
  if (!snapshots_.current()) return snapshots_.want();

  SnapshotBlock answer{.header = *snapshots_.current(), .first = log_.first()};
  if (fetch.id == answer.header.id && fetch.offset < answer.header.size)
    answer.offset = fetch.offset;
  for (std::size_t count = 1; answer.last == 0; ++count) {
    const Bytes block = read_snapshot_block(context_.disk, answer.header, answer.offset, buffer_);
    if (block.empty()) return snapshots_.on_damage();
    const std::uint64_t end = answer.offset + block.size();
    answer.last = count == context_.tuning.burst || end == answer.header.size;
    context_.outbox.send(context_.outbox.groups().replica(peer), answer, block);
    answer.offset = end;
  }
}

}  // namespace rondo::replica
