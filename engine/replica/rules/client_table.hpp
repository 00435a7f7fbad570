#pragma once

// For each client, how far its commands have been applied, and the replies that it may still lack.
// It is part of the replicated state. It is bounded, and a client that it has forgotten is told so.

#include <deque>
#include <iosfwd>
#include <list>
#include <unordered_map>

#include "engine/replica/rules/messages.hpp"
#include "engine/replica/rules/settings.hpp"

namespace rondo::replica {

class ClientTable {
 public:
  struct Kept {
    Reply reply;
    std::string body;
  };
  struct Row {
    std::uint64_t client = 0;
    std::uint64_t last = 0;
    std::uint64_t offset = 0;  // Of its latest record.
    std::deque<Kept> replies;  // With no gap, and up to `last`.

    std::uint64_t forgotten() const {
      return replies.empty() ? last : replies.front().reply.id - 1;
    }
  };

  explicit ClientTable(const Tuning& tuning) : tuning_(tuning) {}

  // The client's row, without the replies that it has received. If it has none, nothing is known of
  // its commands up to `unknown`. It lasts until the next call that is not keep().
  Row& touch(const ClientHeader& header, std::uint64_t offset, std::uint64_t unknown);
  void keep(Row& row, const Reply& reply, std::string_view body);
  void remove(std::uint64_t client);
  void shrink_to_limits();

  std::size_t size() const { return rows_.size(); }
  std::size_t active_since(std::uint64_t offset) const;

  void save(std::ostream& out) const;
  void load(std::istream& in);

 private:
  void drop_oldest_reply(Row& row);
  void drop_bodies();

  const Tuning& tuning_;
  std::list<Row> rows_;  // The least recently active first.
  std::unordered_map<std::uint64_t, std::list<Row>::iterator> by_client_;
  std::size_t bytes_ = 0;
};

}  // namespace rondo::replica
