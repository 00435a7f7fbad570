#pragma once

#include <cstdint>
#include <string>

namespace rondo::engine {

struct Finding {
  // A warning costs speed or safety. With a fault, a ring or the whole daemon will not work.
  enum class Verdict : std::uint8_t { ok, warning, fault };

  Verdict verdict = Verdict::ok;
  std::string topic;
  std::string text;
  std::string remedy;  // A shell command, or else what to edit.
};

inline std::string add_kernel_options(const std::string& options) {
  return R"(echo 'GRUB_CMDLINE_LINUX="$GRUB_CMDLINE_LINUX )" + options +
         R"("' >> /etc/default/grub && update-grub && reboot)";
}

}  // namespace rondo::engine
