#pragma once

// What all parts of a replica share.

#include <fmt/format.h>

#include "engine/replica/rules/outbox.hpp"
#include "engine/replica/rules/settings.hpp"

namespace rondo::replica {

struct Context {
  Context(Settings given, Host& its_host, Disk& its_disk, bool is_plain)
      : settings(std::move(given)),
        voters(settings.voters),
        plain(is_plain),
        host(its_host),
        disk(its_disk),
        outbox(host, settings.name),
        node(host.self().node),
        now(host.now()) {}

  template <class... T>
  void log(LogLevel level, fmt::format_string<T...> format, T&&... values) const {
    host.log(level, fmt::format(format, std::forward<T>(values)...));
  }

  const Settings settings;
  const Tuning& tuning = settings.tuning;
  const VoterSet voters;  // Those that it was started with.
  const bool plain;
  Host& host;
  Disk& disk;
  Outbox outbox;
  const Node node;
  Instant now;  // As of the start of this turn.
};

}  // namespace rondo::replica
