#pragma once

#include <memory>
#include <vector>

#include <rondo/config.hpp>
#include <rondo/log.hpp>

namespace spdlog {
class logger;
}

namespace rondo::daemon {

// Writes to wherever the config's logging section says. Any thread may call it or a copy.
class Logger {
 public:
  explicit Logger(const Config::Logging& settings);

  void operator()(LogLevel level, std::string_view line) const;
  void operator()(const std::vector<Diagnostic>& remarks) const;

 private:
  std::shared_ptr<spdlog::logger> logger_;
};

}  // namespace rondo::daemon
