#include "engine/replica/rules/report.hpp"

namespace rondo::replica {
namespace {

// Calls `visit` with each field, in the order of the message.
void visit_fields(auto& report, const auto& visit) {
  auto& s = report.status;
  const auto each = [&](auto&... fields) { (visit(fields), ...); };
  each(s.node, s.state, s.plain, s.sync, s.recovering, s.leader, s.fence, s.epoch);
  each(s.first, s.written, s.committed, s.applied, s.snapshot);
  each(s.log_bytes, s.snapshot_bytes, s.fetched_bytes, s.missing_bytes);
  each(s.elections, s.snapshots, s.repairs, s.disk_errors);
  each(s.voters, s.next_voters, report.present, s.problem);
}

}  // namespace

std::string encode_report(const Reported& report) {
  std::string body;
  visit_fields(report, [&]<class T>(const T& field) {
    if constexpr (std::is_scalar_v<T>) {
      put(body, static_cast<std::uint64_t>(field));
    } else {
      put_text(body, as_text(std::as_bytes(std::span{field})));
    }
  });
  return body;
}

std::optional<Reported> decode_report(Bytes body) {
  Reported report;
  Reader reader{body};
  visit_fields(report, [&]<class T>(T& field) {
    if constexpr (std::is_scalar_v<T>) {
      field = static_cast<T>(reader.get<std::uint64_t>());
    } else {
      using Item = typename T::value_type;
      for (Reader items{bytes_of(get_text(reader))}; !items.rest().empty();)
        field.push_back(items.get<Item>());
    }
  });
  if (!reader.ok() || report.status.state > ReplicaState::silent) return std::nullopt;
  return report;
}

}  // namespace rondo::replica
