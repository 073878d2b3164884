// What rtiod tells of ports when it is not running a site. Each returns the exit status.
#pragma once

#include "rtio/commission/probe.hpp"
#include "rtio/site/site_config.hpp"

namespace rtiod::commission {

/// The serial ports, each with the names that stay the same when adapters are plugged anew.
int list_ports(bool json);
/// Opens each port that no running service has, and sends nothing to its line.
int check_ports(const SiteConfig& site, bool json);
/// Prints a site file for what is on the line.
int probe_port(const std::string& port, bool rs485, ProbeOptions options);

}  // namespace rtiod::commission
