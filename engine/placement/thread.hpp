#pragma once

#include <functional>
#include <string>
#include <thread>
#include <vector>

namespace rondo::engine {

// A named thread that takes none of the host's signals and runs only on `cpus`, if any are given.
// Throws if it cannot have them.
std::jthread start_thread(const std::string& name, const std::vector<unsigned>& cpus,
                          std::function<void(const std::stop_token&)> body);

}  // namespace rondo::engine
