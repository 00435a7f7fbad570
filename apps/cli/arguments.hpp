#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace CLI {
class App;
}

namespace rondo::cli {

enum class Need : std::uint8_t { optional, required };

// Binds command-line arguments to variables, which must outlive the parse. A name with dashes
// ("-c,--config") is an option, and one without ("FILE") is positional. This keeps CLI11, which is
// slow to compile, in one source file.
class Arguments {
 public:
  explicit Arguments(CLI::App& app) : app_(&app) {}

  void flag(const std::string& name, bool& value, const std::string& help);
  void text(const std::string& name, std::string& value, const std::string& help,
            Need need = Need::optional);
  // An option that may be repeated, or all the remaining positionals.
  void texts(const std::string& name, std::vector<std::string>& values, const std::string& help,
             Need need = Need::optional);
  void choice(const std::string& name, std::string& value, const std::vector<std::string>& choices,
              const std::string& help, Need need = Need::optional);
  // A whole decimal number from `least` to `most`.
  void number(const std::string& name, std::optional<std::uint64_t>& value, std::uint64_t least,
              std::uint64_t most, const std::string& help, Need need = Need::optional);
  // Such as "1,2,3". They come out sorted.
  void node_ids(const std::string& name, std::vector<std::uint32_t>& ids, const std::string& help,
                Need need = Need::optional);
  // --socket. Left empty, the client library finds the daemon.
  void socket(std::string& path);

  // `chosen` is called once the whole line has parsed, if it named this subcommand.
  Arguments subcommand(const std::string& name, const std::string& summary,
                       std::function<void()> chosen);

 private:
  CLI::App* app_;
};

struct Program {
  std::string name;
  std::string summary;
  std::function<void(Arguments&)> declare;
  std::function<int()> run;
};

// The whole of a main(): answers --help and --version, and turns an exception into one line on
// standard error. Exits with 2 for a wrong command line and 1 for an exception.
int run(const Program& program, int argc, char** argv);

}  // namespace rondo::cli
