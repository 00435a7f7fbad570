#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include <rondo/config.hpp>
#include <rondo/log.hpp>
#include <rondo/session.hpp>

namespace rondo {

// It never gains a member. Newer settings go by name, in NamedSettings.
struct EngineOptions {
  LogSink log;  // If empty, nothing is logged.
  // The host's own loop is the token core, and calls Engine::poll().
  bool polled = false;
  // Ports of an EAL that the host has started, one for each ring, in place of Config::devices. A
  // port that the host has configured must also be started, and Rondo has sole use of its queue 0.
  std::vector<std::uint16_t> dpdk_ports;
  // Gives `rondo reload` the new config, on one of the engine's threads. It is refused without
  // this or a NamedSettings::source().
  std::function<Config()> read_config;
};

// What a program on corosync's libcfg has asked of the node. Later releases may add to these.
enum class HostRequest : std::uint8_t {
  shut_down,  // Those that may object have not. The host should stop the engine.
  killed,     // The node is leaving its ring. The host should stop the engine, and not restart it.
  reopen_logs,  // If the handler throws, the caller is told that it failed.
};

// A node inside this process. It never exits, handles no signal and shares nothing with another
// engine but DPDK's EAL. Failures are exceptions whose what() is one sentence. Any thread may make
// any call, except as noted. A forked child has no part in it: there stop() and the destructor do
// nothing, and calls that would use the node throw.
class __attribute__((visibility("default"))) Engine {
 public:
  // Starts the node, even if the host lacks an address or an interface; that ring is faulty until
  // it comes. Other processes can connect only if `config.socket` is set.
  explicit Engine(const Config& config, EngineOptions options = {});
  Engine(const Config& config, EngineOptions options, const NamedSettings& settings);
  Engine(Engine&& other) noexcept;
  Engine& operator=(Engine&& other) noexcept;
  ~Engine();  // Calls stop().

  std::uint32_t node() const;
  // Where the host's own threads will not disturb the engine's pinned ones.
  std::vector<unsigned> spare_cpus() const;

  // `options.socket` is not used. When polled, the polling thread must not wait in a session.
  Session connect(const SessionOptions& options = {});
  Session connect_with(const SessionOptions& options, const NamedSettings& settings);

  // When polled: one bounded turn of the token core, from one thread at a time, at least once a
  // millisecond. It neither allocates nor blocks. True if there was work.
  bool poll();
  // When polled, on the thread that polls. If it gives true, the host may wait until descriptor()
  // is readable, and must then poll. Do not read, write or close that; it is -1 unless polled.
  bool prepare_to_sleep();
  int descriptor() const;

  // Takes new timers, nodes, rings, quorum, keys and access. If it throws, nothing has changed.
  void reload(const Config& config);
  void reload_with(const Config& config, const NamedSettings& settings);
  // As `rondo reload`: reloads with what `read_config` and the settings' source now give, and for
  // either that is missing, with what the engine was started with. A failure is logged and thrown.
  void reread_config();
  // Takes a ring out of use on every node, or puts it back and clears its faults.
  void set_ring_enabled(std::uint32_t ring, bool enabled);

  // The handler runs on one of the engine's threads, so it must not itself call stop(). Without
  // one, only a kill is carried out.
  void set_request_handler(const std::function<void(HostRequest)>& handler);

  std::string status_json() const;  // As `rondo status --json` prints it.
  std::string metrics() const;      // In Prometheus's text format.

  // Sends what sessions have committed, ends them and leaves the ring. False if time ran out before
  // every member had every message. When polled, it takes the place of the next poll(). It frees
  // the node's state file, devices and socket, so another engine can take its place.
  bool stop();

 private:
  class __attribute__((visibility("hidden"))) State;
  std::unique_ptr<State> state_;
};

}  // namespace rondo
