#pragma once

#include <functional>
#include <string>
#include <vector>

#include "drivers/host/interface.hpp"

namespace rondo::engine {

// What a plan needs to know of the host. Tests make up their own.
struct HostFacts {
  using Address = drivers::InterfaceAddress;

  std::string name;
  std::vector<Address> addresses;
  // Every address of a host name; none if it is unknown.
  std::function<std::vector<drivers::Endpoint>(const std::string&)> look_up;
};

// Asks the system, which may wait for DNS.
std::vector<drivers::Endpoint> look_up_host_name(const std::string& name);

HostFacts this_host();

}  // namespace rondo::engine
