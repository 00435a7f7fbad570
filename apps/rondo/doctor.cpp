#include "engine/placement/doctor.hpp"

#include <array>

#include <fmt/core.h>

#include "apps/rondo/command.hpp"
#include "engine/config/text.hpp"
#include "engine/runtime/wiring.hpp"

namespace rondo::cli {
namespace {

class DoctorCommand final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.text("-c,--config", path_, "The config file", Need::required);
    arguments.number("--node", node_, 1, UINT32_MAX, "As for rondod");
    arguments.choice("--driver", driver_, {"dpdk", "kernel"}, "As for rondod");
    arguments.texts("--device", devices_, "As for rondod");
  }

  int run() override {
    const engine::Plan plan = engine::make_plan(read_config());
    const drivers::Settings settings = engine::driver_settings(plan);
    const engine::Patient patient = engine::this_patient(engine::placement_request(plan, settings));
    const bool spinning = plan.config.idle == Config::Idle::spin;

    bool sound = true;
    for (const engine::Finding& finding : engine::examine(settings, spinning, patient)) {
      constexpr std::array verdicts{"ok", "warning", "FAULT"};
      fmt::print("{:<8} {:<10} {}\n", verdicts.at(static_cast<std::size_t>(finding.verdict)),
                 finding.topic, engine::config::printable(finding.text));
      if (!finding.mend.empty()) fmt::print("{:<8} {:<10} {}\n", "", "to mend:", finding.mend);
      sound = sound && finding.verdict != engine::Finding::Verdict::fault;
    }
    return sound ? 0 : 1;
  }

 private:
  Config read_config() const {
    Config config = load_config(path_);
    config.node = static_cast<std::uint32_t>(node_.value_or(config.node));
    if (!devices_.empty() || driver_ == "kernel") config.devices = devices_;
    if (!devices_.empty() || !driver_.empty()) {
      config.driver = driver_ == "kernel" ? Config::Driver::kernel : Config::Driver::dpdk;
    }
    return config;
  }

  std::string path_;
  std::optional<std::uint64_t> node_;
  std::string driver_;
  std::vector<std::string> devices_;
};

}  // namespace

std::unique_ptr<Command> doctor_command() { return std::make_unique<DoctorCommand>(); }

}  // namespace rondo::cli
