#pragma once

// What replicas and clients send each other. A message is a version, a kind, one of these structs
// as it lies in memory, and perhaps a body. One that is not understood is ignored.

#include "engine/replica/rules/record.hpp"
#include "engine/replica/rules/snapshot_file.hpp"

namespace rondo::replica {

enum class Kind : std::uint16_t {
  proposal = 1,
  call,
  promise,
  progress,
  fetch_records,
  fetch_snapshot,
  read,
  query,
  request,
  records,
  snapshot_block,
  new_epoch,
  resumed,
  reply,
  page,
  answer,
  report,
};

struct Envelope {
  static constexpr std::uint16_t known_version = 1;

  std::uint16_t version = known_version;
  Kind kind{};
};

// To all replicas.

// A record for the log, with its body.
struct Proposal {
  static constexpr Kind kind = Kind::proposal;
  static constexpr std::uint64_t any_epoch = 0;

  std::uint64_t epoch = any_epoch;  // In any other it is dropped.
  std::int64_t time = 0;
  std::uint32_t count = 0;
  RecordKind record{};
  std::uint16_t reserved = 0;
};

// Opens an election.
struct Call {
  static constexpr Kind kind = Kind::call;

  std::uint64_t epoch = 0;
  std::uint64_t round = 0;  // Random. Several calls may ask for one epoch, and only one can get it.
  VoterSet wanted;          // Other voters, if any.
  std::uint64_t forced = 0;
  // The caller's last commit. It may be alone to know of that, and its promise may come too late.
  std::uint64_t log_id = 0;
  std::uint64_t committed_epoch = 0;
};

struct Promise {
  static constexpr Kind kind = Kind::promise;

  std::uint64_t round = 0;
  Prefix tail;  // An empty log has the voters that its replica was started with.
  Cursor acknowledged;
  Cursor committed;
  std::uint64_t log_id = 0;  // Zero until it knows of a commit.
};

// The acknowledgement, and the heartbeat.
struct Progress {
  static constexpr Kind kind = Kind::progress;

  std::uint64_t round = 0;  // That of its epoch, or zero.
  Cursor written;           // Zero unless it holds the whole log.
  std::uint64_t agreed = 0;
  std::uint64_t committed = 0;
  std::uint64_t promised = 0;
  std::uint64_t keep_from = 0;
  std::int64_t uptime = 0;
  // Of the committed log.
  std::uint64_t log_id = 0;
  Forces forces;
  std::uint64_t voters = 0;  // A digest. Before any commit, of those that it was started with.

  Node source = 0;  // The peer that it catches up from.
  ReplicaState state = ReplicaState::silent;
  std::uint8_t saving = 0;
  std::uint8_t recovering = 0;
  std::uint8_t plain = 0;
};

// Says who should answer a fetch, and from which history.
struct FetchAddress {
  std::uint64_t round = 0;
  std::uint64_t log_id = 0;
  std::uint32_t forces = 0;
  Node source = 0;
};

struct FetchRecords {
  static constexpr Kind kind = Kind::fetch_records;

  FetchAddress address;
  Cursor tail;  // Go on from here, if the source's log has this place,
  Cursor from;  // and else from here.
  std::uint64_t until = 0;
};

struct FetchSnapshot {
  static constexpr Kind kind = Kind::fetch_snapshot;

  FetchAddress address;
  std::uint64_t id = 0;  // If the source has another snapshot, it sends that from its start.
  std::uint64_t offset = 0;
};

// Says who asks for a read or a query, and who should answer.
struct Asker {
  enum class Scope : std::uint32_t {
    nearest,  // The replica that replies to the commands of that node.
    local,    // That node's replica. If it has none, all.
    all,
  };

  std::uint64_t client = 0;
  std::uint64_t id = 0;
  Node node = 0;
  Scope scope = Scope::nearest;
};

struct Read {
  static constexpr Kind kind = Kind::read;

  Asker asker;
  std::uint64_t from = 0;
  Cursor hint;  // Where the last page ended.
};

// The request is its body.
struct Query {
  static constexpr Kind kind = Kind::query;

  Asker asker;
  std::uint64_t applied = 0;  // The position that the state must have reached.
};

// An operator's. Every replica answers with a Report.
struct Request {
  static constexpr Kind kind = Kind::request;
  enum class Action : std::uint64_t { status, change_voters, trim, force };

  std::uint64_t client = 0;
  std::uint64_t id = 0;
  Action action = Action::status;
  std::uint64_t before = 0;
  VoterSet voters;
};

// To one replica. A fetch is answered by several of these, and `last` marks the end.

struct Records {
  static constexpr Kind kind = Kind::records;

  std::uint64_t round = 0;  // As in the fetch.
  Cursor from;
  std::uint64_t committed = 0;
  std::uint32_t trimmed = 0;  // The source no longer has them.
  std::uint32_t last = 0;
};

struct SnapshotBlock {
  static constexpr Kind kind = Kind::snapshot_block;

  SnapshotHeader header;
  Cursor first;  // Of the source's log.
  std::uint64_t offset = 0;
  std::uint64_t last = 0;
};

// To all clients.

struct NewEpoch {
  static constexpr Kind kind = Kind::new_epoch;

  std::uint64_t epoch = 0;
};

// To one client.

// The replies that are kept follow it.
struct Resumed {
  static constexpr Kind kind = Kind::resumed;

  std::uint64_t epoch = 0;
  std::uint64_t last = 0;       // Later commands have not been applied, and never will be.
  std::uint64_t forgotten = 0;  // Nothing is known of the commands up to this one.
  std::uint32_t attempt = 0;
  std::uint32_t window = 0;
};

// For `count` commands at positions in a row, or for a barrier. The body has the replies, unless
// they are all empty or lost.
struct Reply {
  static constexpr Kind kind = Kind::reply;

  std::uint64_t id = 0;
  std::uint64_t position = 0;
  std::uint32_t count = 0;
  std::uint32_t window = 0;  // The bytes that the client may have on the way.
  std::uint64_t lost = 0;
};

// The body is records.
struct Page {
  static constexpr Kind kind = Kind::page;

  std::uint64_t id = 0;
  Cursor end;
  std::uint64_t first = 0;
  std::uint64_t committed = 0;
};

struct Answer {
  static constexpr Kind kind = Kind::answer;

  std::uint64_t id = 0;
  std::uint64_t too_large = 0;
};

// report.hpp has its body.
struct Report {
  static constexpr Kind kind = Kind::report;

  std::uint64_t id = 0;
};

class Incoming {
 public:
  explicit Incoming(const Message& message) : sender_(message.sender.node) {
    Reader reader{message.payload};
    const auto envelope = reader.get<Envelope>();
    if (envelope.version == Envelope::known_version) kind_ = envelope.kind;
    rest_ = reader.rest();
  }

  Node sender() const { return sender_; }

  // Calls `handle` with the struct and the body, if the message is of that kind.
  template <class M>
  bool as(const auto& handle) const {
    if (kind_ != M::kind || rest_.size() < sizeof(M)) return false;
    handle(Reader{rest_}.get<M>(), rest_.subspan(sizeof(M)));
    return true;
  }

 private:
  Node sender_;
  Kind kind_{};
  Bytes rest_;
};

}  // namespace rondo::replica
