#define CATCH_CONFIG_MAIN
#include <catch2/catch.hpp>

// Prints the counts in the form that tools/test.sh adds up.
struct CountListener : Catch::TestEventListenerBase {
  using TestEventListenerBase::TestEventListenerBase;

  void testRunEnded(const Catch::TestRunStats& run) override {
    stream << run.totals.testCases.passed << " passed, " << run.totals.testCases.failed
           << " failed\n";
  }
};
CATCH_REGISTER_LISTENER(CountListener)
