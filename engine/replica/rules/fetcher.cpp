#include "engine/replica/rules/fetcher.hpp"

namespace rondo::replica {

void Fetcher::poll(std::uint64_t round) {
  if (std::exchange(round_, round) != round) {
    next_ask_ = long_ago;
    asked_ = false;
    progressed_ = context_.now;
  }
  const bool lacks_state =
      (snapshots_.must_load() && !snapshots_.current()) || snapshots_.is_far_behind();
  const bool has_hole = log_.hole_end().has_value();
  const bool lacks_records = has_hole || !scrubber_.damage().empty();
  // The hole comes first, since no peer may have a snapshot until this replica's vote commits.
  const bool needs_snapshot = lacks_state && (!has_hole || round == 0);
  if (needs_snapshot && !snapshots_.installing()) wants_snapshot_ = true;
  if (!lacks_state && !lacks_records && round != 0) abandon();
  // The peer that had trimmed the records may be gone, and another may still have them.
  if (wants_snapshot_ && !needs_snapshot && stalled() > 2 * context_.tuning.retry &&
      (!transfer_ || peers_.live(source_) == nullptr)) {
    abandon();
    source_failed_ = true;
  }

  catching_up_ = has_hole || fetches_snapshot();
  if (!catching_up_ && !snapshots_.must_load()) fetched_ = 0;
  needed_ = !snapshots_.installing() &&
            (wants_snapshot_ || (has_hole && round != 0) || !scrubber_.damage().empty());
  if (needed_ && !stall_began_) stall_began_ = context_.now;
  if (!needed_ && round != 0) stall_began_.reset();
  if (!needed_) {
    next_ask_ = long_ago;
    asked_ = false;
    progressed_ = context_.now;
  } else if (context_.now >= next_ask_) {
    ask(round);
  }
}

void Fetcher::ask(std::uint64_t round) {
  // Another peer's snapshot would start from nothing, so a transfer has more patience.
  if (asked_ && (!transfer_ || context_.now - source_heard_ > context_.tuning.silence))
    source_failed_ = true;
  asked_ = wants_snapshot_ ? ask_for_snapshot(round) : ask_for_records(round);
  ++asks_;
  next_ask_ = context_.now + (asked_ ? context_.tuning.retry : context_.tuning.pause);
  if (!asked_ && stalled() > context_.tuning.heartbeat) next_ask_ += context_.tuning.heartbeat;
}

bool Fetcher::ask_for_snapshot(std::uint64_t round) {
  // The snapshot of another slow replica would be of no use.
  const bool is_slow = snapshots_.is_far_behind();
  const auto suits = [&](const Progress& peer) {
    return peer.log_id == address(round).log_id && (!is_slow || peer.state == ReplicaState::ready);
  };
  if (!choose_source(suits)) return false;
  context_.outbox.to_replicas(FetchSnapshot{address(round), transfer_ ? transfer_->header.id : 0,
                                            transfer_ ? transfer_->offset : 0});
  return true;
}

bool Fetcher::ask_for_records(std::uint64_t round) {
  // Repairs get a turn beside the hole, which a peer may be unable to fill without them.
  const bool repairs_turn = asks_ % 4 == 3 && !scrubber_.damage().empty();
  FetchRecords fetch;
  if (log_.hole_end() && round != 0 && !repairs_turn) {
    fetch = {.tail = log_.tail().end, .from = log_.agreed().end, .until = log_.hole_end()->offset};
  } else {
    const Cursor place = next_damage();
    fetch = {.tail = place, .from = place, .until = log_.committed().end.offset};
  }
  const auto suits = [&](const Progress& peer) {
    if (round != 0 && peer.round == round) return peer.agreed > fetch.from.offset;
    return peer.log_id == address(round).log_id && peer.committed > fetch.from.offset;
  };
  if (!choose_source(suits)) return false;
  fetch.address = address(round);
  context_.outbox.to_replicas(fetch);
  return true;
}

// Each place gets its turn with each peer, since some may be damaged everywhere.
Cursor Fetcher::next_damage() {
  const auto& damage = scrubber_.damage();
  const std::size_t index = source_failed_ ? context_.host.random() % damage.size() : 0;
  return std::next(damage.begin(), static_cast<std::ptrdiff_t>(index))->second;
}

// It stays with a peer for as long as that delivers, and then goes round the others.
bool Fetcher::choose_source(const std::function<bool(const Progress&)>& suits) {
  const auto is_fit = [&](Node node) {
    const Progress* progress = peers_.live(node);
    return node != context_.node && progress != nullptr && suits(*progress);
  };
  if (!std::exchange(source_failed_, false) && is_fit(source_)) return true;
  std::vector<Node> nodes = peers_.nodes();
  std::ranges::rotate(nodes, std::ranges::upper_bound(nodes, source_));
  const auto next = std::ranges::find_if(nodes, is_fit);
  if (next == nodes.end()) return false;
  source_ = *next;
  source_heard_ = context_.now;
  return true;
}

FetchAddress Fetcher::address(std::uint64_t round) const {
  const LogConfig& config = (round != 0 ? log_.head() : log_.committed()).config;
  return {round, config.log_id, config.forces.count, source_};
}

void Fetcher::on_progress(std::size_t bytes, bool last) {
  fetched_ += bytes;
  stall_began_.reset();
  progressed_ = source_heard_ = context_.now;
  asked_ = !last;
  next_ask_ = last ? context_.now : context_.now + context_.tuning.retry;
}

void Fetcher::on_records(Node peer, const Records& records, Bytes body, std::uint64_t round) {
  if (records.round != round || fetches_snapshot()) return;
  const Cursor& from = records.from;
  const bool fills_hole =
      log_.hole_end() && round != 0 &&
      (same_place(from, log_.agreed().end) || same_place(from, log_.tail().end));
  const bool repairs = scrubber_.damage().contains(from.offset);
  const Verified good =
      verify(body, from, fills_hole ? log_.hole_end()->offset : log_.committed().end.offset);

  if (!good.records.empty() && fills_hole) {
    log_.fill_hole(from, good.records, records.committed);
  } else if (!good.records.empty() && repairs) {
    scrubber_.repair(from, good);
  } else if (peer != source_ || records.last == 0) {
    return;
  } else if (records.trimmed != 0 && (fills_hole || repairs)) {
    wants_snapshot_ = true;
  } else {
    // The peer has nothing, or the damage ended before its answer did.
    source_failed_ = body.empty();
    asked_ = false;
    const bool stuck = stalled() > context_.tuning.heartbeat;
    next_ask_ = context_.now + (stuck ? context_.tuning.heartbeat : context_.tuning.pause);
    return;
  }
  on_progress(good.records.size(), records.last != 0);
}

void Fetcher::on_block(Node peer, const SnapshotBlock& block, Bytes body) {
  if (!wants_snapshot_ || peer != source_ || body.empty()) return;
  const SnapshotHeader& header = block.header;
  if (block.offset == 0 && (!transfer_ || transfer_->header.id != header.id)) {
    context_.log(LogLevel::info, "Fetching the snapshot at position {} from node {}, of {} bytes.",
                 header.prefix.end.position, peer, header.size);
    SnapshotHeader own = header;
    own.block_size = context_.tuning.piece;
    transfer_ = {header, 0,
                 std::make_unique<SnapshotWriter>(context_.disk, fetched_snapshot_file, own)};
    fetched_ = 0;
  }
  if (!transfer_ || transfer_->header.id != header.id || transfer_->offset != block.offset) return;

  transfer_->writer->sputn(reinterpret_cast<const char*>(body.data()),
                           static_cast<std::streamsize>(body.size()));
  transfer_->writer->rethrow();
  transfer_->offset += body.size();
  on_progress(body.size(), block.last != 0);
  if (transfer_->offset < header.size) return;
  snapshots_.install(transfer_->writer->finish(), block.first);
  transfer_.reset();
  wants_snapshot_ = false;
}

void Fetcher::abandon() {
  wants_snapshot_ = false;
  if (!std::exchange(transfer_, std::nullopt)) return;
  context_.disk.remove(fetched_snapshot_file);
}

std::uint64_t Fetcher::missing_bytes() const {
  std::uint64_t from = log_.agreed().end.offset;
  std::uint64_t missing = 0;
  if (transfer_) {
    missing = transfer_->header.size - transfer_->offset;
    if (!context_.plain) from = std::max(from, transfer_->header.prefix.end.offset);
  }
  const auto& hole_end = log_.hole_end();
  return hole_end && hole_end->offset > from ? missing + hole_end->offset - from : missing;
}

}  // namespace rondo::replica
