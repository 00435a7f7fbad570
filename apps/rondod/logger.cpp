#include "apps/rondod/logger.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/basic_file_sink.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/sinks/syslog_sink.h>

#include "engine/text/printable.hpp"

namespace rondo::daemon {

Logger::Logger(const Config::Logging& settings)
    : logger_(std::make_shared<spdlog::logger>("rondod")) {
  using namespace spdlog::sinks;
  std::vector<spdlog::sink_ptr>& sinks = logger_->sinks();
  if (settings.to_stderr) sinks.push_back(std::make_shared<stderr_sink_mt>());
  if (settings.to_logfile) sinks.push_back(std::make_shared<basic_file_sink_mt>(settings.logfile));
  if (settings.to_syslog) {
    sinks.push_back(std::make_shared<syslog_sink_mt>("rondod", LOG_PID, LOG_DAEMON, false));
  }
  logger_->set_pattern(settings.timestamp ? "%Y-%m-%d %H:%M:%S.%e %l: %v" : "%l: %v");
  // The engine holds debug lines back unless the config asks for them.
  logger_->set_level(spdlog::level::debug);
  logger_->flush_on(spdlog::level::debug);
}

void Logger::operator()(LogLevel level, std::string_view line) const {
  using namespace spdlog::level;
  constexpr std::array levels{debug, info, warn, err};
  logger_->log(levels.at(static_cast<std::size_t>(level)), engine::printable(line));
}

void Logger::operator()(const std::vector<Diagnostic>& remarks) const {
  for (const Diagnostic& remark : remarks) {
    const bool note = remark.severity == Diagnostic::Severity::note;
    (*this)(note ? LogLevel::info : LogLevel::warning, to_string(remark));
  }
}

}  // namespace rondo::daemon
