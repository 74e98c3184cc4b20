// Built with STAND_IN, this is a stand-in for MATLAB's libut. Otherwise it prints what the gateway hears of Ctrl-C.
#ifdef STAND_IN
extern "C" bool utIsInterruptPending() { return true; }
#else
#include <stdio.h>

#include "../../matlab/gateway/host.hpp"

int main() { puts(interrupt_pending() ? "pending" : "none"); }
#endif
