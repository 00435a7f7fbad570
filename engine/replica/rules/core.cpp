#include "engine/replica/rules/core.hpp"

#include "engine/replica/rules/report.hpp"

namespace rondo::replica {
namespace {

constexpr std::size_t batches_per_turn = 256;
constexpr std::size_t turns_between_blocks = 16;
const std::string probe_file = "probe";

}  // namespace

Core::Core(const Settings& settings, Host& host, Disk& disk, StateMachine* machine)
    : context_(settings, host, disk, machine == nullptr),
      machine_(machine),
      opened_(context_),
      log_(disk, host, context_.settings,
           opened_.snapshot ? std::optional{opened_.snapshot->prefix} : std::nullopt),
      peers_(context_),
      admission_(context_, opened_.identity, log_),
      consensus_(context_, log_, peers_),
      applier_(context_.settings, machine, *this),
      snapshots_(context_, log_, applier_, peers_, opened_.snapshot,
                 [this] {
                   for (std::size_t turn = 0; turn < turns_between_blocks && replicate();) ++turn;
                 }),
      scrubber_(context_, log_, snapshots_),
      provider_(context_, log_, snapshots_, scrubber_),
      fetcher_(context_, log_, snapshots_, scrubber_, peers_),
      readers_(context_, log_, scrubber_, peers_),
      duties_(context_, applier_, peers_),
      submitter_(context_.tuning, host, context_.outbox, ClientHeader::embedded),
      last_ready_(host.now()) {
  disk.tolerate_read_errors();
  disk.remove(probe_file);
  host.join(context_.outbox.groups().replica(context_.node));
  host.join(context_.outbox.groups().replicas());
}

void Core::using_disk(const auto& work) {
  try {
    work();
  } catch (const DiskError& error) {
    if (disk_problem_.empty()) ++disk_errors_;
    disk_problem_ = fmt::format("The disk has failed: {}.", error.what());
    try_disk_at_ = context_.host.now() + context_.tuning.silence;
    log_.abandon();
    consensus_.drop_out();
  }
}

bool Core::poll() {
  bool more = replicate();
  if (!admission_.voters_in_doubt()) {
    more = apply() || more;
    using_disk([&] { more = snapshots_.poll() || more; });
  }
  if (!snapshots_.must_load()) readers_.answer_queries(machine_, applied());
  duties_.poll(state());
  if (duties_.fence() != told_fence_) {
    told_fence_ = duties_.fence();
    if (machine_ != nullptr) machine_->lead(told_fence_);
  }
  send_progress();
  if (log_.in_epoch()) submitter_.poll(context_.now);
  return more;
}

bool Core::replicate() {
  context_.now = context_.host.now();
  context_.outbox.drain();
  if (log_.unflushed() > 0) {
    using_disk([this] { log_.flush(); });
    send_progress();
  }
  const bool more = receive();
  if (!disk_problem_.empty() && context_.now >= try_disk_at_) using_disk([this] { try_disk(); });
  if (disk_problem_.empty()) using_disk([this] { keep_log(); });
  send_progress();
  admission_.poll(consensus_.has_majority());
  return readers_.answer_reads() || more || log_.unflushed() > 0;
}

void Core::keep_log() {
  // A long sync is left to the next turn, and the disk gets ahead while this one applies.
  const bool is_long = context_.settings.sync && log_.unflushed() >= context_.tuning.piece;
  is_long ? log_.write() : log_.flush();
  consensus_.commit();
  if (!admission_.admitted()) return;
  consensus_.poll();
  scrubber_.poll();
  fetcher_.poll(consensus_.round());
  // The winner may be stuck, and the others may have a log that can go on.
  const bool stuck =
      log_.in_epoch() && log_.hole_end() && fetcher_.stalled() > context_.tuning.silence;
  if (stuck && !consensus_.has_majority()) consensus_.drop_out();
  if (context_.now >= next_heartbeat_) {
    log_.save_if_changed();
    opened_.identity.remember(log_.committed().config.voters);
    opened_.identity.remember(log_.committed().config.next_voters);
  }
}

// It wants room for more than one record, so that it does not come back only to fail again.
void Core::try_disk() {
  fetcher_.abandon();
  context_.disk.remove(probe_file);
  log_.resume();
  try {
    context_.disk.write(probe_file, 0, bytes_of(std::string(context_.tuning.piece, '\0')));
    context_.disk.sync(probe_file);
  } catch (const DiskError&) {
    context_.disk.remove(probe_file);
    throw;
  }
  context_.disk.remove(probe_file);
  disk_problem_.clear();
  consensus_.on_view();
}

bool Core::receive() {
  const std::size_t most = context_.settings.turn_bytes();
  for (std::size_t count = 0; count < batches_per_turn && log_.unflushed() < most; ++count) {
    const Batch* batch = context_.host.receive();
    if (batch == nullptr) return false;
    for (const Message& message : batch->messages)
      using_disk([&] { on_message(Incoming{message}); });
    if (batch->gap != nullptr) on_gap(*batch->gap);
    if (batch->view != nullptr) on_view(*batch->view);
  }
  return true;
}

void Core::on_view(const View& view) {
  if (view.group != context_.outbox.groups().replicas()) return;
  admission_.on_view(view);
  if (!view.transitional) peers_.on_view(view);
  consensus_.on_view();
  next_heartbeat_ = context_.now;
}

void Core::on_gap(const Gap& gap) {
  consensus_.drop_out();
  if (gap.cause == Status::too_slow) {
    context_.log(LogLevel::info, "This replica has fallen behind, and will catch up from a peer.");
    return;
  }
  admission_.on_daemon_lost();
  peers_.clear();
  context_.outbox.clear();
}

void Core::on_message(const Incoming& message) {
  const Node from = message.sender();
  message.as<Proposal>([&](const Proposal& m, Bytes body) {
    acknowledge_at_ = std::min(acknowledge_at_, acknowledgement_time(from));
    consensus_.on_proposal(m, body);
  });
  message.as<Progress>([&](const Progress& m, Bytes) { on_progress(from, m); });
  if (!admission_.admitted()) return;

  message.as<Read>([&](const Read& m, Bytes) { readers_.on_read(m); });
  message.as<Query>([&](const Query& m, Bytes body) { readers_.on_query(m, body); });
  message.as<Request>([&](const Request& m, Bytes) { on_request(m); });
  if (!takes_part()) return;

  message.as<Call>([&](const Call& m, Bytes) { consensus_.on_call(m, applier_.applied()); });
  message.as<Promise>([&](const Promise& m, Bytes) {
    consensus_.on_promise(from, m, settled());
    if (log_.in_epoch()) submitter_.on_new_epoch(log_.head().end.epoch);
  });
  on_catch_up_message(message);
}

void Core::on_catch_up_message(const Incoming& message) {
  const Node from = message.sender();
  const std::uint64_t round = consensus_.round();
  message.as<FetchRecords>([&](const FetchRecords& m, Bytes) { provider_.serve(from, m, round); });
  message.as<FetchSnapshot>(
      [&](const FetchSnapshot& m, Bytes) { provider_.serve(from, m, round); });
  message.as<Records>(
      [&](const Records& m, Bytes body) { fetcher_.on_records(from, m, body, round); });
  message.as<SnapshotBlock>(
      [&](const SnapshotBlock& m, Bytes body) { fetcher_.on_block(from, m, body); });
}

void Core::on_progress(Node node, const Progress& progress) {
  peers_.on_progress(node, progress);
  consensus_.on_progress(node, progress);
  if (node == context_.node) return snapshots_.on_own_progress(progress);
  admission_.on_progress(node, progress);  // First, so that a refused folder takes no trim.
  log_.hear_of({progress.log_id, progress.forces.count, progress.keep_from});
}

// A trim is not a record, so that it works when every disk is full. A replica that misses it learns
// of it from the others' Progress.
void Core::on_request(const Request& request) {
  using Action = Request::Action;
  if (request.action == Action::trim && context_.plain &&
      request.before <= log_.committed().end.position + 1) {
    log_.set_keep_from(request.before);
    using_disk([this] { log_.save_if_changed(); });
  }
  if (takes_part() && request.voters.is_valid()) {
    if (request.action == Action::change_voters) consensus_.change_voters(request.voters);
    if (request.action == Action::force) consensus_.force(request.voters);
  }
  context_.outbox.to_client(request.client, Report{request.id},
                            bytes_of(encode_report({status(), peers_.nodes()})));
}

// When to acknowledge the sender's next proposal. Each acknowledgement holds the token up, so one
// that the sender does not wait for is put off.
Instant Core::acknowledgement_time(Node sender) const {
  const Tuning& tuning = context_.tuning;
  // A learner's writes decide nothing.
  if (!log_.head().config.is_voter(context_.node)) return context_.now + tuning.heartbeat;
  if (context_.settings.sync) return context_.now;
  // The token reaches the sender's node last, and by then the other voters have told each other.
  if (sender == context_.node)
    return consensus_.others_have_majority() ? context_.now + tuning.pause : context_.now;
  // The earlier voters need this one to commit. That may wait a little, but not for the leader,
  // which acts on what it applies.
  if (consensus_.earlier_voters_suffice(sender, applier_.leader()))
    return last_progress_at_ + tuning.acknowledgement_gap;
  return context_.now;
}

void Core::send_progress() {
  const bool beat = context_.now >= next_heartbeat_;
  if (beat) {
    next_heartbeat_ = context_.now + context_.tuning.heartbeat;
    log_changes();
  }
  if (!admission_.admitted()) return;
  const Prefix& committed = log_.committed();
  const bool whole =
      log_.in_epoch() && !log_.hole_end() && log_.tail().end.epoch == log_.head().end.epoch;
  Progress progress{.round = consensus_.round(),
                    .written = whole ? log_.tail().end : Cursor{},
                    .agreed = log_.agreed().end.offset,
                    .committed = committed.end.offset,
                    .promised = log_.promised(),
                    .keep_from = log_.keep_from(),
                    .uptime = admission_.uptime().count(),
                    .log_id = committed.config.log_id,
                    .forces = committed.config.forces,
                    .source = fetcher_.source(),
                    .state = state(),
                    .saving = snapshots_.wants_to_save(),
                    .recovering = log_.recovering(),
                    .plain = context_.plain};
  const auto news = [](const Progress& p) {
    return std::tuple{p.round, p.written.epoch, p.state, p.saving, p.source, p.keep_from};
  };
  const bool has_written = progress.written.offset != last_progress_.written.offset;
  const bool due = beat || news(progress) != news(last_progress_) ||
                   (has_written && context_.now >= acknowledge_at_);
  // Records that are not flushed yet will need an acknowledgement of their own.
  if ((due || !has_written) && log_.unflushed() == 0) acknowledge_at_ = never;
  if (!due) return;
  progress.voters =
      (committed.end.offset == 0 ? context_.voters : committed.config.voters).digest();
  context_.outbox.to_replicas(progress);
  last_progress_ = progress;
  last_progress_at_ = context_.now;
}

bool Core::apply() {
  const Instant until = context_.now + context_.tuning.heartbeat / 8;
  const auto must_stop = [this] { return congested() || snapshots_.can_save(); };
  for (std::size_t bytes = 0; applier_.applied().end.offset < log_.committed().end.offset;) {
    if (snapshots_.must_load() || context_.outbox.congested()) return false;
    if (bytes >= 2 * context_.settings.turn_bytes() || must_stop()) return true;
    Bytes records = log_.read_committed(applier_.applied().end);
    if (records.empty()) {
      scrubber_.report(applier_.applied().end);
      return false;
    }
    while (const auto record = take_record(records)) {
      in_this_epoch_ = log_.in_epoch() && record->header.end.epoch == log_.head().end.epoch;
      if (!applier_.apply(*record)) return true;
      duties_.on_applied(record->header.kind);
      bytes += record->bytes.size();
      if (!records.empty() && (must_stop() || context_.host.now() > until)) return true;
    }
  }
  return false;
}

bool Core::congested() const {
  return context_.outbox.congested() || submitter_.reply_bytes() > context_.tuning.window;
}

// A client resumes in each epoch, so it needs no reply from an earlier one.
bool Core::answers(const ClientHeader& client) const {
  if (!in_this_epoch_ || client.node == ClientHeader::embedded) return false;
  const auto is_ready = [](const Peer& peer) { return peer.progress.state == ReplicaState::ready; };
  if (lags() && peers_.any_other(is_ready)) return false;
  return client.node == ClientHeader::anyone || peers_.serves(client.node);
}

void Core::send(const ClientHeader& to, const Resumed& resumed) {
  if (to.client == submitter_.id()) return submitter_.on_resumed(resumed);
  if (answers(to)) context_.outbox.to_client(to.client, resumed);
}

void Core::send(const ClientHeader& to, const Reply& reply, std::string_view body) {
  if (to.client == submitter_.id()) return submitter_.on_reply(reply, bytes_of(body));
  if (!answers(to)) return;
  // It can overtake no other reply, if the client had all earlier ones when it sent the record.
  if (to.node == context_.node && reply.id == to.received + 1)
    return context_.outbox.to_local_client(to.client, reply, bytes_of(body));
  context_.outbox.to_client(to.client, reply, bytes_of(body));
}

Instant Core::deadline() const {
  Instant next = std::min({next_heartbeat_, snapshots_.deadline(), duties_.deadline()});
  if (takes_part())
    next = std::min({next, acknowledge_at_, consensus_.deadline(), fetcher_.deadline()});
  if (log_.in_epoch()) next = std::min(next, submitter_.deadline(context_.now));
  if (!context_.outbox.empty()) next = std::min(next, context_.now + context_.tuning.pause);
  return next;
}

void Core::close() {
  if (!disk_problem_.empty()) log_.resume();
  log_.close();
  submitter_.close();
}

}  // namespace rondo::replica
