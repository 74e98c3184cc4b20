// What the gateway needs from its host beyond the MEX API: word of Ctrl-C, and the host's own C++ exceptions.
#ifndef SPECOPT_GATEWAY_HOST_HPP
#define SPECOPT_GATEWAY_HOST_HPP

#include <new>

#if defined(SPECOPT_OCTAVE)
#include "quit.h"
#elif defined(_WIN32)
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#else
#include <dlfcn.h>
#endif

namespace {

#ifdef SPECOPT_OCTAVE
bool interrupt_pending() { return octave_interrupt_state > 0; }
#else
// MATLAB's utIsInterruptPending is undocumented, and MinGW has no import library for it, so it is looked up. Without
// it, Ctrl-C is seen only inside a handle.
bool interrupt_pending() {
    using Query = bool (*)();
#ifdef _WIN32
    static const HMODULE libut = GetModuleHandleA("libut.dll");
    // A cast by way of void (*)() is the one that GCC does not warn of.
    static const auto address = reinterpret_cast<void (*)()>(libut ? GetProcAddress(libut, "utIsInterruptPending") : nullptr);
#else
    static void *const address = dlsym(RTLD_DEFAULT, "utIsInterruptPending");
#endif
    return address && reinterpret_cast<Query>(address)();
}
#endif

// An exception from the host, held while the library returns. std::exception_ptr would do this, but from GCC 11 it
// needs CXXABI 1.3.13, which MATLAB's libstdc++ lacks. So the kind is noted, and a like exception is thrown later.
class HeldException {
  public:
    explicit operator bool() const { return kind != Kind::none; }

    // Notes the exception that is being handled.
    void hold() {
        try {
            throw;
        } catch (const std::bad_alloc &) {
            kind = Kind::memory;
#ifdef SPECOPT_OCTAVE
        } catch (const octave::interrupt_exception &) {
            kind = Kind::interrupt;
        } catch (const octave::exit_exception &request) {
            kind = Kind::exit;
            exit_status = request.exit_status();
#endif
        } catch (...) {
            kind = Kind::unknown;
        }
    }

    // Returns only if there is none, or it was of a type that the host does not publish, as MATLAB's Ctrl-C is.
    void throw_if_known() const {
        if (kind == Kind::memory) throw std::bad_alloc();
#ifdef SPECOPT_OCTAVE
        if (kind == Kind::interrupt) throw octave::interrupt_exception();
        if (kind == Kind::exit) throw octave::exit_exception(exit_status);
#endif
    }

  private:
    enum class Kind { none, memory, interrupt, exit, unknown };
    Kind kind = Kind::none;
#ifdef SPECOPT_OCTAVE
    int exit_status = 0;
#endif
};

} // namespace

#endif
