#include "engine/replica/rules/client.hpp"

#include "engine/replica/rules/report.hpp"

namespace rondo::replica {
namespace {

constexpr std::size_t client_batches_per_turn = 64;

}  // namespace

Client::Client(std::string_view log, const Tuning& tuning, Host& host)
    : tuning_(tuning),
      host_(host),
      outbox_(host, log),
      submitter_(tuning_, host, outbox_, host.self().node),
      now_(host.now()) {
  host.join(outbox_.groups().clients());
  host.join(outbox_.groups().client(submitter_.id()));
  host.listen_directly(submitter_.id());
}

bool Client::poll() {
  std::size_t count = 0;
  for (const Batch* batch = nullptr;
       count < client_batches_per_turn && (batch = host_.receive()) != nullptr; ++count) {
    for (const Message& message : batch->messages) on_message(Incoming{message});
    if (batch->gap == nullptr) continue;
    submitter_.doubt();
    if (batch->gap->cause != Status::too_slow) outbox_.clear();
  }
  now_ = host_.now();
  outbox_.drain();
  submitter_.poll(now_);
  if (now_ >= send_at_) send_request(now_);
  return count == client_batches_per_turn;
}

// An idle client may have missed an epoch, and been forgotten. It could then never learn that what
// it sent in the old epoch was dropped.
bool Client::flush() {
  const Instant now = host_.now();
  if (now - now_ > tuning_.heartbeat) return false;
  submitter_.flush(now);
  return true;
}

Instant Client::deadline() const {
  const Instant next = std::min(submitter_.deadline(now_), send_at_);
  return outbox_.empty() ? next : std::min(next, now_ + tuning_.pause);
}

Asker Client::begin_request(Consistency consistency) {
  has_page_ = false;
  answer_.reset();
  status_ = {};
  request_body_.clear();
  send_at_ = long_ago;
  return {submitter_.id(), ++request_id_, host_.self().node,
          consistency == Consistency::local ? Asker::Scope::local : Asker::Scope::nearest};
}

void Client::read(std::uint64_t from, Consistency consistency) {
  request_ = Read{begin_request(consistency), std::max<std::uint64_t>(from, 1), page_end_};
  last_read_ = {from, consistency};
}

void Client::query(std::string_view request, std::uint64_t applied, Consistency consistency) {
  const Asker asker = begin_request(consistency);
  request_body_ = request;
  request_ = Query{asker, applied};
}

void Client::ask(Request request) {
  const Asker asker = begin_request();
  request.client = asker.client;
  request.id = asker.id;
  request_ = request;
}

void Client::send_request(Instant now) {
  send_at_ = never;
  std::visit(
      [&]<class M>(M& request) {
        if constexpr (!std::is_same_v<M, std::monostate>) {
          if (outbox_.empty()) outbox_.to_replicas(request, bytes_of(request_body_));
          send_at_ = now + (std::is_same_v<M, Request> ? tuning_.heartbeat / 2 : tuning_.retry);
        }
        // The nearest replica's copy may be damaged. A query may be costly, so it stays with one.
        if constexpr (std::is_same_v<M, Read>) {
          if (request.asker.scope == Asker::Scope::nearest) request.asker.scope = Asker::Scope::all;
        }
      },
      request_);
}

void Client::on_message(const Incoming& message) {
  message.as<Reply>([&](const Reply& m, Bytes body) { submitter_.on_reply(m, body); });
  message.as<Resumed>([&](const Resumed& m, Bytes) { submitter_.on_resumed(m); });
  message.as<NewEpoch>([&](const NewEpoch& m, Bytes) { submitter_.on_new_epoch(m.epoch); });
  message.as<Page>([&](const Page& m, Bytes records) {
    if (m.id == request_id_ && std::holds_alternative<Read>(request_)) on_page(m, records);
  });
  message.as<Answer>([&](const Answer& m, Bytes body) {
    if (m.id != request_id_ || !std::holds_alternative<Query>(request_)) return;
    answer_ = as_text(body);
    answer_too_large_ = m.too_large != 0;
    cancel();
  });
  message.as<Report>([&](const Report& m, Bytes body) {
    if (m.id == request_id_ && std::holds_alternative<Request>(request_)) on_report(body);
  });
}

void Client::on_page(const Page& page, Bytes records) {
  const std::uint64_t from = std::max(std::get<Read>(request_).from, page.first);
  page_records_ = as_text(records);
  page_entries_.clear();
  for (Bytes rest = bytes_of(page_records_); const auto record = take_record(rest);) {
    if (record->header.kind != RecordKind::commands) continue;
    Reader commands{record->body()};
    commands.get<ClientHeader>();
    Entry entry{.position = record->first_position(), .time = record->time()};
    for (; !commands.rest().empty(); ++entry.position) {
      entry.command = get_text(commands);
      if (entry.position >= from) page_entries_.push_back(entry);
    }
  }
  page_end_ = page.end;
  has_page_ = true;
  page_ = {page_entries_, std::max(from, page.end.position + 1), page.first, page.committed};
  cancel();
}

// Each report also says which nodes have a replica, so those that do not answer are known.
void Client::on_report(Bytes body) {
  auto report = decode_report(body);
  if (!report) return;
  std::vector<ReplicaStatus> replicas;
  for (const Node node : report->present) {
    if (node == report->status.node) {
      replicas.push_back(report->status);
    } else if (const ReplicaStatus* known = status_.replica_on(node)) {
      replicas.push_back(*known);
    } else {
      replicas.push_back({.node = node, .state = ReplicaState::silent});
    }
  }
  status_.replicas = std::move(replicas);
}

}  // namespace rondo::replica
