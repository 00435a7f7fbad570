#include "engine/replica/rules/recovery.hpp"

#include <fmt/format.h>

namespace rondo::replica {
namespace {

// A plain log goes on from its first segment. Nothing says that what lies before was trimmed, so it
// counts as damage until a peer does. A state machine's log can start at its snapshot.
LogState state_without_file(Segments& segments, const std::optional<Prefix>& snapshot) {
  LogState state;
  if (!snapshot || snapshot->config.plain == 0 || !segments.read({}).records.empty()) return state;
  const auto start = segments.start_after(0);
  if (!start || start->offset > snapshot->end.offset) return state;
  state.committed = state.synced = {*start, snapshot->config};
  return state;
}

}  // namespace

Recovered recover(Disk& disk, Segments& segments, const std::optional<Prefix>& snapshot,
                  Host& host) {
  const auto warn = [&](const std::string& what) {
    host.log(LogLevel::warning, what + " This replica has no vote until it has caught up.");
  };
  const auto stored = retrieve<LogState>(disk, state_file);
  LogState state = stored ? *stored : state_without_file(segments, snapshot);
  if (!stored && (snapshot || segments.bytes() > 0)) warn("The state file is missing or damaged.");

  // The last process may have ended after a failed sync, whose records only seem to be on the disk.
  if (state.boot == BootId{}) segments.drop_cache(state.synced.end.offset);
  if (state.boot != BootId{} && state.boot != disk.boot_id()) {
    warn("The machine went down while the log was open without sync, so entries may be lost.");
    state.committed = state.synced;
    state.acknowledged = beyond_every_log;
  }
  // The snapshot shows that more is committed. A state machine can do without the records up to it.
  if (snapshot && snapshot->end.offset > state.committed.end.offset) {
    if (same_place(segments.scan(state.committed, snapshot->end.offset).end, snapshot->end)) {
      state.committed = *snapshot;
    } else if (snapshot->config.plain == 0) {
      state.first = snapshot->end;
      state.committed = state.synced = *snapshot;
    }
  }

  const Prefix tail = segments.scan(state.committed);
  if (!precedes(tail.end, state.acknowledged)) {
    state.acknowledged = tail.end;
  } else if (!same_place(state.acknowledged, beyond_every_log)) {
    warn(fmt::format("The log is damaged after position {}.", tail.end.position));
  }
  return {state, tail};
}

void forget_promises(Disk& disk) {
  auto state = retrieve<LogState>(disk, state_file);
  if (!state) return;
  state->acknowledged = beyond_every_log;
  store(disk, state_file, *state);
  disk.sync(state_file);
}

}  // namespace rondo::replica
