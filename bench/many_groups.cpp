// many_groups SESSIONS MEMBERSHIPS: joins that many groups, and then times each change of ring,
// from the first transitional view until every session has read the regular view of every group.
// It prints "joined MILLISECONDS", and then "ring NODES MEMBERS MILLISECONDS" for each change.
// MEMBERS is the sum over the new views.

#include <cstdio>

#include "bench/crowd.hpp"
#include "srp/time.hpp"

namespace {

using Clock = std::chrono::steady_clock;

struct Ring {
  std::size_t nodes = 0;
  std::size_t members = 0;
};

// Up to and including the next regular ring.
Ring read_ring(rondo::Session& session, Clock::time_point& first_news) {
  for (Ring ring;;) {
    const rondo::Batch& batch = session.receive();
    rondo::bench::check(batch.status);
    const bool transitional = batch.view != nullptr && batch.view->transitional;
    if (transitional && first_news == rondo::never) first_news = Clock::now();
    if (batch.view != nullptr && !transitional) ring.members += batch.view->members.size();
    if (batch.cluster == nullptr) continue;
    if (!batch.cluster->transitional) return {batch.cluster->nodes.size(), ring.members};
    ring.members = 0;
  }
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 3) throw std::runtime_error("usage: many_groups SESSIONS MEMBERSHIPS");
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  const auto start = Clock::now();
  auto crowd = rondo::bench::gather_crowd(std::stoul(argv[1]), std::stoul(argv[2]));
  std::printf("joined %.1f\n", rondo::to_milliseconds(Clock::now() - start));
  for (;;) {
    Clock::time_point first_news = rondo::never;
    Ring all;
    for (rondo::Session& session : crowd) {
      const Ring ring = read_ring(session, first_news);
      all = {ring.nodes, all.members + ring.members};
    }
    std::printf("ring %zu %zu %.1f\n", all.nodes, all.members,
                rondo::to_milliseconds(Clock::now() - first_news));
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
