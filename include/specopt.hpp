// specopt for C++17: RAII handles, lambdas as callbacks, and exceptions. specopt.h is the reference manual.
//
// A failed call throws specopt::Error. An exception from a callback stops the work, and is thrown again as itself
// once the library has returned. Indices count from 0, and matrices are stored column by column.
// The warnings of every solve and model go to std::cerr, unless Options::set_warning_handler sends them elsewhere.
#ifndef SPECOPT_HPP
#define SPECOPT_HPP

#include "specopt/models.hpp"
#include "specopt/problem.hpp"

#endif
