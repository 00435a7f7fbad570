#include "drivers/open.hpp"

#include "drivers/dpdk/dpdk_port.hpp"
#include "drivers/kernel/kernel_port.hpp"

namespace rondo::drivers {

std::vector<std::unique_ptr<Port>> open_ports(const Settings& settings) {
  validate(settings);
  if (settings.driver == Driver::dpdk) return open_dpdk_ports(settings);
  std::vector<std::unique_ptr<Port>> ports;
  ports.reserve(settings.ports.size());
  for (const PortSettings& port : settings.ports) ports.push_back(open_kernel_port(port));
  return ports;
}

}  // namespace rondo::drivers
