#include "apps/cli/arguments.hpp"

#include <cstdio>
#include <system_error>

#include <CLI/CLI.hpp>
#include <rondo/version.h>

#include "engine/text/decimal.hpp"
#include "engine/text/printable.hpp"

namespace rondo::cli {
namespace {

constexpr int failed = 1;
constexpr int misused = 2;

void add_version(CLI::App& app) { app.set_version_flag("--version", "Rondo " RONDO_VERSION); }

void complain(const std::string& program, const std::string& sentence) {
  std::fprintf(stderr, "%s: %s\n", program.c_str(), engine::printable(sentence).c_str());
}

// Nothing if the program should now run.
std::optional<int> parse(CLI::App& app, int argc, char** argv) {
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& answer) {
    return app.exit(answer);
  } catch (const CLI::ParseError& error) {
    std::string command = app.get_name();
    for (const CLI::App* chosen : app.get_subcommands()) command += " " + chosen->get_name();
    complain(app.get_name(), std::string(error.what()) + "; see '" + command + " --help'.");
    return misused;
  }
  if (app.get_require_subcommand_max() > 0 && app.get_subcommands().empty()) {
    std::fputs(app.help().c_str(), stderr);
    return misused;
  }
  return std::nullopt;
}

// After an earlier write has failed there may be nothing left to flush, and errno is stale.
void finish_output() {
  if (std::fflush(stdout) != 0) {
    throw std::system_error(errno, std::system_category(), "Cannot write the output");
  }
  if (std::ferror(stdout) != 0) throw std::runtime_error("Cannot write the output.");
}

}  // namespace

void Arguments::flag(const std::string& name, bool& value, const std::string& help) {
  app_->add_flag_callback(name, [&value] { value = true; }, help);
}

void Arguments::text(const std::string& name, std::string& value, const std::string& help,
                     Need need) {
  app_->add_option(name, value, help)->required(need == Need::required);
}

void Arguments::texts(const std::string& name, std::vector<std::string>& values,
                      const std::string& help, Need need) {
  app_->add_option(name, values, help)
      ->required(need == Need::required)
      ->allow_extra_args(!name.starts_with('-'));
}

void Arguments::choice(const std::string& name, std::string& value,
                       const std::vector<std::string>& choices, const std::string& help,
                       Need need) {
  app_->add_option(name, value, help)
      ->required(need == Need::required)
      ->check(CLI::IsMember(choices));
}

void Arguments::number(const std::string& name, std::optional<std::uint64_t>& value,
                       std::uint64_t least, std::uint64_t most, const std::string& help,
                       Need need) {
  const auto store = [name, least, most, &value](const std::string& text) {
    // CLI11's own conversion reads "010" as eight and lets "-1" wrap around.
    value = engine::parse_decimal(text);
    if (value && *value >= least && *value <= most) return;
    throw CLI::ValidationError(name + " takes a whole number from " + std::to_string(least) +
                               " to " + std::to_string(most) + ", not '" + text + "'");
  };
  app_->add_option_function<std::string>(name, store, help)
      ->type_name("NUMBER")
      ->required(need == Need::required);
}

void Arguments::socket(std::string& path) {
  text("--socket", path, "The daemon's socket (else RONDO_SOCKET, else /run/rondo/rondo.sock)");
}

Arguments Arguments::subcommand(const std::string& name, const std::string& summary,
                                std::function<void()> chosen) {
  app_->require_subcommand(0, 1);
  CLI::App* command = app_->add_subcommand(name, summary)->callback(std::move(chosen));
  add_version(*command);
  return Arguments{*command};
}

int run(const Program& program, int argc, char** argv) {
  try {
    CLI::App app{program.summary, program.name};
    add_version(app);
    Arguments arguments{app};
    program.declare(arguments);
    const std::optional<int> answered = parse(app, argc, argv);
    const int status = answered ? *answered : program.run();
    finish_output();
    return status;
  } catch (const std::exception& error) {
    complain(program.name, error.what());
    return failed;
  }
}

}  // namespace rondo::cli
