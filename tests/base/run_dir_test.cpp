#include "base/run_dir.hpp"

#include <gtest/gtest.h>

namespace rtio::base {
namespace {

TEST(RunDir, AnEmptyVariableCountsAsUnset) {
    setenv("RTIO_DIR", "/dev/shm/site", 1);
    EXPECT_EQ(default_run_dir(), "/dev/shm/site");
    setenv("RTIO_DIR", "", 1);
    EXPECT_EQ(default_run_dir(), "/run/rtio");
    unsetenv("RTIO_DIR");
    EXPECT_EQ(default_run_dir(), "/run/rtio");
}

}  // namespace
}  // namespace rtio::base
