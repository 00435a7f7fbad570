#pragma once

// Answers a peer that catches up or repairs its log. It keeps nothing between fetches.

#include "engine/replica/rules/scrubber.hpp"

namespace rondo::replica {

class Provider {
 public:
  Provider(Context& context, Log& log, Snapshots& snapshots, Scrubber& scrubber)
      : context_(context), log_(log), snapshots_(snapshots), scrubber_(scrubber) {}

  // `round` is that of this replica's epoch, or zero.
  void serve(Node peer, const FetchRecords& fetch, std::uint64_t round);
  void serve(Node peer, const FetchSnapshot& fetch, std::uint64_t round);

 private:
  std::uint64_t shared_history(const FetchAddress& address, std::uint64_t round) const;

  Context& context_;
  Log& log_;
  Snapshots& snapshots_;
  Scrubber& scrubber_;
  std::string buffer_;
};

}  // namespace rondo::replica
