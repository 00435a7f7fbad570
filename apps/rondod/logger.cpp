#include "apps/rondod/logger.hpp"

#include <fmt/format.h>
#include <spdlog/logger.h>
#include <spdlog/sinks/basic_file_sink.h>
#include <spdlog/sinks/dist_sink.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/sinks/syslog_sink.h>
#include <sys/stat.h>

#include "engine/text/printable.hpp"

namespace rondo::daemon {
namespace {

// Systemd names the stream that it has connected to the journal.
bool stderr_is_the_journal() {
  const char* named = std::getenv("JOURNAL_STREAM");
  struct stat stream{};
  return named != nullptr && ::fstat(STDERR_FILENO, &stream) == 0 &&
         named == fmt::format("{}:{}", stream.st_dev, stream.st_ino);
}

const char* pattern_for(bool timestamp) {
  return timestamp ? "%Y-%m-%d %H:%M:%S.%e %l: %v" : "%l: %v";
}

std::unique_ptr<engine::Log> queue_for(const spdlog::sink_ptr& sink, bool timestamp) {
  const auto logger = std::make_shared<spdlog::logger>("rondod", sink);
  logger->set_pattern(pattern_for(timestamp));
  // The engine holds debug lines back unless the config asks for them.
  logger->set_level(spdlog::level::debug);
  logger->flush_on(spdlog::level::debug);
  const auto write = [logger](LogLevel level, std::string_view line) {
    using namespace spdlog::level;
    constexpr std::array levels{debug, info, warn, err};
    logger->log(levels.at(static_cast<std::size_t>(level)), line);
  };
  auto queue = std::make_unique<engine::Log>(write, std::vector<unsigned>{});
  queue->set_debug(true);
  return queue;
}

}  // namespace

Logger::Logger(const engine::FullConfig& config) : debug_(config.logging.debug) {
  using namespace spdlog::sinks;
  const Config::Logging& settings = config.logging;
  const auto add = [&](const spdlog::sink_ptr& sink, int priority) {
    destinations_.push_back({queue_for(sink, settings.timestamp), priority});
  };
  const bool twice =
      settings.to_syslog && config.syslog_priority >= LOG_NOTICE && stderr_is_the_journal();
  if (settings.to_stderr && !twice) add(std::make_shared<stderr_sink_mt>(), LOG_DEBUG);
  if (settings.to_logfile && !settings.logfile.empty()) {
    const auto current = std::make_shared<dist_sink_mt>();
    reopen_file_ = [current, settings] {
      const auto file = std::make_shared<basic_file_sink_mt>(settings.logfile);
      file->set_pattern(pattern_for(settings.timestamp));
      current->set_sinks({file});
    };
    reopen_file_();
    add(current, config.logfile_priority);
  }
  if (settings.to_syslog) {
    const int facility = config.syslog_facility << 3;
    add(std::make_shared<syslog_sink_mt>("rondod", LOG_PID, facility, false),
        config.syslog_priority);
  }
}

void Logger::operator()(LogLevel level, std::string_view line) const {
  // What the engine calls info, such as a change of members, is a notice to corosync's users.
  constexpr std::array priorities{LOG_DEBUG, LOG_NOTICE, LOG_WARNING, LOG_ERR};
  for (const Destination& destination : destinations_) {
    if (debug_ || priorities.at(static_cast<std::size_t>(level)) <= destination.priority) {
      destination.queue->write(level, engine::printable(line));
    }
  }
}

void Logger::operator()(const std::vector<Diagnostic>& remarks, Diagnostic::Severity which) const {
  const LogLevel level = which == Diagnostic::Severity::note ? LogLevel::info : LogLevel::warning;
  for (const Diagnostic& remark : remarks) {
    if (remark.severity == which) (*this)(level, to_string(remark));
  }
}

void Logger::reopen() const {
  try {
    if (reopen_file_) reopen_file_();
  } catch (const std::exception& error) {
    (*this)(LogLevel::error, error.what());
    throw;
  }
}

void Logger::confine(const std::vector<unsigned>& cpus) const {
  for (const Destination& destination : destinations_) destination.queue->confine(cpus);
}

bool Logger::flush() const {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds{2};
  bool flushed = true;
  for (const Destination& destination : destinations_)
    flushed &= destination.queue->flush(deadline);
  return flushed;
}

}  // namespace rondo::daemon
