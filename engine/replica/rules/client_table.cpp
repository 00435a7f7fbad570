#include "engine/replica/rules/client_table.hpp"

#include "engine/replica/rules/stream.hpp"

namespace rondo::replica {
namespace {

constexpr std::size_t kept_overhead = 64;

}  // namespace

ClientTable::Row& ClientTable::touch(const ClientHeader& header, std::uint64_t offset,
                                     std::uint64_t unknown) {
  const auto [found, is_new] = by_client_.try_emplace(header.client);
  if (is_new) found->second = rows_.insert(rows_.end(), {header.client, unknown});
  rows_.splice(rows_.end(), rows_, found->second);
  Row& row = *found->second;
  row.offset = offset;
  const auto is_received = [&](const Reply& reply) {
    return reply.id + reply.count - 1 <= header.received;
  };
  while (!row.replies.empty() && is_received(row.replies.front().reply)) drop_oldest_reply(row);
  return row;
}

void ClientTable::keep(Row& row, const Reply& reply, std::string_view body) {
  // Only a forced log, which may have lost commands that the client was told of, has such a gap.
  while (reply.id != row.last + 1 && !row.replies.empty()) drop_oldest_reply(row);
  row.last = reply.id + reply.count - 1;
  row.replies.push_back({reply, std::string{body}});
  bytes_ += kept_overhead + body.size();
  if (bytes_ > tuning_.reply_bytes) drop_bodies();
}

void ClientTable::drop_oldest_reply(Row& row) {
  bytes_ -= kept_overhead + row.replies.front().body.size();
  row.replies.pop_front();
}

void ClientTable::remove(std::uint64_t client) {
  const auto found = by_client_.find(client);
  if (found == by_client_.end()) return;
  while (!found->second->replies.empty()) drop_oldest_reply(*found->second);
  rows_.erase(found->second);
  by_client_.erase(found);
}

// A reply's bytes go first, since the client can then still learn that its command was applied.
void ClientTable::drop_bodies() {
  for (Row& row : rows_) {
    for (Kept& kept : row.replies) {
      if (bytes_ <= tuning_.reply_bytes / 4 * 3) return;
      if (kept.body.empty()) continue;
      bytes_ -= kept.body.size();
      std::string{}.swap(kept.body);
      kept.reply.lost = 1;
    }
  }
}

void ClientTable::shrink_to_limits() {
  while (rows_.size() > tuning_.clients || bytes_ > tuning_.reply_bytes)
    remove(rows_.front().client);
}

std::size_t ClientTable::active_since(std::uint64_t offset) const {
  const auto idle = std::find_if(rows_.rbegin(), rows_.rend(),
                                 [offset](const Row& row) { return row.offset < offset; });
  return static_cast<std::size_t>(std::distance(rows_.rbegin(), idle));
}

void ClientTable::save(std::ostream& out) const {
  write_to(out, std::uint64_t{rows_.size()});
  for (const Row& row : rows_) {
    write_to(out, row.client, row.last, row.offset, std::uint64_t{row.replies.size()});
    for (const auto& [reply, body] : row.replies) {
      write_to(out, reply, static_cast<std::uint32_t>(body.size()));
      out << body;
    }
  }
}

void ClientTable::load(std::istream& in) {
  while (!rows_.empty()) remove(rows_.front().client);
  for (auto rows = read_from<std::uint64_t>(in); rows > 0 && in; --rows) {
    const auto [client, last, offset, replies] = read_from<std::array<std::uint64_t, 4>>(in);
    Row& row = touch({.client = client}, offset, last);
    for (std::uint64_t index = 0; index < replies && in; ++index) {
      const auto reply = read_from<Reply>(in);
      std::string body(std::min<std::size_t>(read_from<std::uint32_t>(in), record_body_max), '\0');
      in.read(body.data(), static_cast<std::streamsize>(body.size()));
      keep(row, reply, body);
    }
  }
}

}  // namespace rondo::replica
