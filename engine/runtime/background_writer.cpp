#include "engine/runtime/background_writer.hpp"

#include <fmt/core.h>
#include <poll.h>

#include "engine/placement/thread.hpp"

namespace rondo::engine {

BackgroundWriter::BackgroundWriter(TokenCore& core, FlightRecorder& recorder, StateFile& state,
                                   Log& log, const std::vector<unsigned>& cpus)
    : core_(core),
      recorder_(recorder),
      state_(state),
      log_(log),
      thread_(start_thread("rondo-scribe", cpus, [this](const auto& stop) { run(stop); })) {}

void BackgroundWriter::run(const std::stop_token& stop) {
  constexpr int retry_ms = 1000;
  const std::stop_callback wake{stop, [this] { core_.records_ready().signal(); }};
  while (!stop.stop_requested()) {
    pollfd records_ready{core_.records_ready().descriptor(), POLLIN};
    poll(&records_ready, 1, retry_ms);
    core_.records_ready().clear();
    recorder_.set_clock();
    log_records();
    reserve();
  }
  log_records();
}

void BackgroundWriter::log_records() {
  const std::uint64_t first = next_record_;
  const std::vector<FlightRecord> records = recorder_.records(next_record_);
  if (const std::uint64_t missed = next_record_ - first - records.size()) {
    log_.write(LogLevel::warning, fmt::format("{} events came too fast to be logged.", missed));
  }
  for (const FlightRecord& record : records)
    log_.write(level_of(record.what), describe(record.what));
}

void BackgroundWriter::reserve() {
  const srp::RingSeq wanted = core_.ceiling_wanted();
  if (wanted <= granted_) return;
  try {
    state_.reserve(wanted);
    if (core_.post([wanted](TokenCore& core) { core.reserved(wanted); })) granted_ = wanted;
  } catch (const std::exception& error) {
    log_.write(LogLevel::error, fmt::format("New views may have to wait: {}", error.what()));
  }
}

}  // namespace rondo::engine
