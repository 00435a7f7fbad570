#include "engine/telemetry/recorder_format.hpp"

#include <utility>

namespace rondo::engine {
namespace {

// Each fields() below names a type's fields and their offsets once, for both a FieldWriter and a
// FieldReader. An enumeration comes with its last value, and a variant with the offset of its
// index.

void flag(auto& io, std::size_t offset, bool& value) {
  std::uint8_t stored = value ? 1 : 0;
  io.field(offset, stored);
  value = stored != 0;
}

void fields(auto& io, Lifecycle& step) { io.field(0, step, Lifecycle::stopped_unfinished); }

void fields(auto& io, srp::Transition& transition) {
  io.field(0, transition.from, srp::State::recovery);
  io.field(1, transition.to, srp::State::recovery);
  io.field(2, transition.cause, srp::Cause::node_unreliable);
  io.field(4, transition.node);
  io.field(8, transition.ring);
}

void fields(auto& io, PathChanged& path) {
  io.field(0, path.peer);
  io.field(4, path.network);
  io.field(5, path.reason, rrp::Reason::frames_too_large);
  io.field(8, path.probe_size);
}

void fields(auto& io, NetworkChanged& change) {
  io.field(0, change.network);
  io.field(1, change.reason, rrp::Reason::frames_too_large);
}

void fields(auto& io, Dropped& dropped) {
  io.field(0, dropped.why, Drop::unproven);
  io.field(1, dropped.network);
  io.field(4, dropped.claimed);
  io.field(8, dropped.source);
}

void fields(auto& io, MulticastMissing& missing) { io.field(0, missing.peer); }

void fields(auto& io, PaceChanged& path) {
  io.field(0, path.peer);
  io.field(4, path.network);
  flag(io, 5, path.slow);
}

void fields(auto& io, srp::Configuration& configuration) {
  io.field(0, configuration.kind, srp::ConfigurationKind::regular);
  io.field(8, configuration.ring);
  io.nodes(24, configuration.members);
  io.nodes(288, configuration.left);
  io.nodes(552, configuration.joined);
}

void fields(auto& io, QuorumChanged& change) { flag(io, 0, change.quorate); }

void fields(auto& io, Repairs& repairs) {
  io.field(0, repairs.retransmits);
  io.field(8, repairs.requests);
  io.field(16, repairs.token_resends);
  io.field(24, repairs.stalls);
}

void fields(auto& io, Event& event) {
  io.alternative(32, event);
  std::visit([&](auto& held) { fields(io, held); }, event);
}

void fields(auto& io, FlightRecord& record) {
  io.field(0, record.number);
  io.field(8, record.when);
  io.skip(16);
  io.alternative(816, record.what);
  std::visit([&](auto& held) { fields(io, held); }, record.what);
}

void fields(auto& io, LastCounters& counters) {
  io.field(0, counters.taken);
  io.field(8, counters.state, srp::State::recovery);
  io.field(312, counters.tokens);
  io.field(344, counters.retransmits);
  io.field(15384, counters.messages_delivered);
}

// A set of nodes is room for 64 ids, and then how many there are.
using StoredIds = std::array<srp::NodeId, 64>;

class FieldWriter {
 public:
  explicit FieldWriter(MutableBytes bytes) : bytes_(bytes) {}

  template <class T>
  void field(std::size_t offset, const T& value) {
    Writer{bytes_.subspan(offset)}.put(value);
  }
  template <class Enum>
  void field(std::size_t offset, Enum value, Enum last) {
    RONDO_ASSERT(value <= last);
    field(offset, value);
  }
  void nodes(std::size_t offset, const srp::NodeSet& nodes) {
    StoredIds ids{};
    std::ranges::copy(nodes, ids.begin());
    Writer{bytes_.subspan(offset)}.put(ids, std::uint64_t{nodes.size()});
  }
  void alternative(std::size_t offset, const auto& variant) {
    field(offset, static_cast<std::uint8_t>(variant.index()));
  }
  void skip(std::size_t size) { bytes_ = bytes_.subspan(size); }

 private:
  MutableBytes bytes_;
};

class FieldReader {
 public:
  explicit FieldReader(Bytes bytes) : bytes_(bytes) {}

  template <class T>
  void field(std::size_t offset, T& value) {
    Reader{bytes_.subspan(offset)}.get(value);
  }
  template <class Enum>
  void field(std::size_t offset, Enum& value, Enum last) {
    field(offset, value);
    ok_ = ok_ && value <= last;
  }
  void nodes(std::size_t offset, srp::NodeSet& nodes) {
    StoredIds ids{};
    std::uint64_t count = 0;
    Reader{bytes_.subspan(offset)}.get(ids, count);
    ok_ = ok_ && count <= ids.size();
    for (std::size_t i = 0; i < count && ok_; ++i) nodes.insert(ids[i]);
  }
  template <class... Types>
  void alternative(std::size_t offset, std::variant<Types...>& variant) {
    const std::array<std::variant<Types...>, sizeof...(Types)> blanks{Types{}...};
    const auto index = static_cast<std::size_t>(bytes_[offset]);
    ok_ = ok_ && index < blanks.size();
    if (ok_) variant = blanks[index];
  }
  void skip(std::size_t size) { bytes_ = bytes_.subspan(size); }

  bool ok() const { return ok_; }

 private:
  Bytes bytes_;
  bool ok_ = true;
};

template <class Stored>
Stored write_fields(auto& value) {
  Stored stored{};
  FieldWriter writer{stored};
  fields(writer, value);
  return stored;
}

template <class T>
std::optional<T> read_fields(Bytes stored) {
  T value{};
  FieldReader reader{stored};
  fields(reader, value);
  return reader.ok() ? std::optional{value} : std::nullopt;
}

}  // namespace

std::uint32_t format_needed(const RecordedEvent& what) {
  const auto* event = std::get_if<Event>(&what);
  if (event == nullptr) return 1;
  const auto* step = std::get_if<srp::Transition>(event);
  const bool unreliable = step != nullptr && step->cause == srp::Cause::node_unreliable;
  return unreliable || std::holds_alternative<PaceChanged>(*event) ? 2 : 1;
}

StoredCounters to_stored(LastCounters counters) { return write_fields<StoredCounters>(counters); }
StoredRecord to_stored(FlightRecord record) { return write_fields<StoredRecord>(record); }

std::optional<LastCounters> from_stored(const StoredCounters& stored) {
  return read_fields<LastCounters>(stored);
}

std::optional<FlightRecord> from_stored(const StoredRecord& stored) {
  return read_fields<FlightRecord>(stored);
}

}  // namespace rondo::engine
