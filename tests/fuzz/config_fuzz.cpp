#include <rondo/config.hpp>

#include "srp/assert.hpp"

// Any bytes are read or refused, and the effective values of what is read are themselves a config
// with those values.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace rondo;
  Config config;
  try {
    std::vector<Diagnostic> remarks;
    config = parse_config({reinterpret_cast<const char*>(data), size}, "fuzz", &remarks);
  } catch (const ConfigError&) {
    return 0;
  }
  config.sealing.key.clear();  // It is never printed.
  const std::string text = to_string(effective_config(config));
  RONDO_ASSERT(to_string(effective_config(parse_config(text))) == text);
  return 0;
}
