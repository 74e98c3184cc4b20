// Settings for solvers, models and readers.
#ifndef SPECOPT_OPTIONS_HPP
#define SPECOPT_OPTIONS_HPP

#include "core.hpp"

namespace specopt {

class Options : public detail::Handle<specopt_options, specopt_options_free> {
    using Watcher = std::function<bool(const Progress &)>;
    using Log = std::function<void(const char *line)>;
    std::shared_ptr<Watcher> progress;
    std::shared_ptr<Log> log;
    WarningHandler on_warning = detail::print_warning;

public:
    Options() { make(specopt_options_new); }

    Options &set(const std::string &name, const std::string &value) {
        return detail::check(specopt_options_set(get(), name.c_str(), value.c_str())), *this;
    }
    Options &set(const std::string &name, double value) {
        return detail::check(specopt_options_set_number(get(), name.c_str(), value)), *this;
    }

    // The callback returns true to stop.
    Options &set_progress(Watcher callback) {
        auto call = [](void *f, int64_t iteration, double objective, double residual, int64_t rank, double seconds) {
            bool stop = false;
            int32_t threw = detail::shielded([&] { stop = (*static_cast<Watcher *>(f))({iteration, objective, residual, rank, seconds}); });
            return threw | stop;
        };
        keep(progress, std::move(callback), [&](void *f) { return specopt_options_set_progress(get(), call, f); });
        return *this;
    }

    Options &set_log(Log callback) {
        auto call = [](void *f, const char *line) { return detail::shielded([&] { (*static_cast<Log *>(f))(line); }); };
        keep(log, std::move(callback), [&](void *f) { return specopt_options_set_log(get(), call, f); });
        return *this;
    }

    // The handler is called for each warning once the library has returned, so it may throw. nullptr shows none.
    Options &set_warning_handler(WarningHandler handler) {
        on_warning = std::move(handler);
        return *this;
    }
    const WarningHandler &warning_handler() const { return on_warning; }
};

} // namespace specopt

#endif
