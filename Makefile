# make                  builds the library, the command build/specopt and the examples
# make demo             builds the library and completes a generated ratings matrix
# make test             runs the tests, side by side with -j; those for an absent host or data say that they were skipped
# make test-platforms   tests Windows, Arm and older x86 under emulation; PLATFORMS=NAME picks some
# make test-large       solves ten million observations, within a bound on memory
# make test-outcomes    judges the outcomes of ten thousand random problems; it needs NumPy
# make test-release     uses the last commit as a clone, a packaged crate and a git dependency
# make test-pip         installs the Python package from a wheel, from source and from git; test-wheel is the first
# make test-pythons     tests the wheel in the oldest and the newest Python
# make docs             builds the manual as a site in build/site; it needs mdBook, and Python with NumPy
# make examples         builds examples-c/NAME.c into build/NAME
# make demo-mpi         completes a generated matrix on PROCESSES=4 MPI processes of this machine
# make octave           builds the MEX gateway for Octave
# make install          installs into $(DESTDIR)$(PREFIX)
# make dist             makes a relocatable tarball of the same in build/
# make header           refreshes include/specopt.h and docs/options.md
# make bench [DATA=DIR] times specopt beside each peer that is installed
# make paper DATA=DIR   regenerates docs/paper from DIR/anime.mtx and DIR/filmtrust.mtx

CARGO ?= cargo
CFLAGS ?= -O2
CXXFLAGS ?= -O2
PREFIX ?= /usr/local
WARNINGS := -Wall -Wextra -pedantic -Werror
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
RUST_VERSION := $(shell sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
MAJOR := $(firstword $(subst ., ,$(VERSION)))
SYSTEM := $(shell uname -s)
MACHINE := $(shell uname -m)

# To cross-compile, set CARGO_BUILD_TARGET to Rust's name for the platform. Rust on Windows would choose MSVC.
ifneq ($(filter MINGW% MSYS%,$(SYSTEM)),)
export CARGO_BUILD_TARGET ?= x86_64-pc-windows-gnu
endif
ifdef CARGO_BUILD_TARGET
targets = $(findstring $(1),$(CARGO_BUILD_TARGET))
SYSTEM := $(if $(call targets,windows),MINGW,$(if $(call targets,darwin),Darwin,$(if $(call targets,linux),Linux,$(SYSTEM))))
MACHINE := $(firstword $(subst -, ,$(CARGO_BUILD_TARGET)))
endif
RELEASE := $(or $(CARGO_TARGET_DIR),target)$(addprefix /,$(CARGO_BUILD_TARGET))/release

SHARED_DIR := lib
COMMAND := specopt
ifeq ($(SYSTEM),Darwin)
SHARED := libspecopt.dylib
SONAME := libspecopt.$(MAJOR).dylib
REALNAME := libspecopt.$(VERSION).dylib
RPATH := -Wl,-rpath,@loader_path
SYSTEM_LIBS := -lm
else ifneq ($(filter MINGW% MSYS%,$(SYSTEM)),)
SHARED := specopt.dll
COMMAND := specopt.exe
SONAME := $(SHARED)
REALNAME := $(SHARED)
SHARED_DIR := bin
SYSTEM_LIBS := -lws2_32 -luserenv -lntdll
else
SHARED := libspecopt.so
SONAME := libspecopt.so.$(MAJOR)
REALNAME := libspecopt.so.$(VERSION)
RPATH := -Wl,-rpath,'$$ORIGIN'
SYSTEM_LIBS := -lpthread -ldl -lm
endif

EXAMPLES := $(patsubst examples-c/%.c,build/%,$(filter-out examples-c/mpi_%,$(wildcard examples-c/*.c)))
LINK := $(LDFLAGS) -Lbuild -lspecopt -lm $(RPATH)

.PHONY: all rust library examples demo octave install dist header bench paper clean
.PHONY: test test-rust test-data test-docs test-memory test-large test-install test-octave test-julia test-release
all: examples

# Says what to install, unless cargo is there and new enough.
rust:
	@found=$$($(CARGO) --version 2>/dev/null | cut -d' ' -f2); \
	oldest=$$(printf '%s\n' $(RUST_VERSION) "$$found" | sort -t. -k1,1n -k2,2n | head -n 1); \
	case $$oldest in $(RUST_VERSION)*) ;; *) \
	echo "specopt needs Rust $(RUST_VERSION) or later, and found $${found:-no cargo}: install it from https://rustup.rs, or run 'rustup update'" >&2; \
	exit 1;; esac

# Cargo knows what is stale. The copy is replaced, never overwritten, in case a program is running from it.
library: rust
	$(CARGO) build --release --locked
	@mkdir -p build
	@cmp -s $(RELEASE)/$(SHARED) build/$(SONAME) || { rm -f build/$(SONAME); cp $(RELEASE)/$(SHARED) build/$(SONAME); }
	@test $(SHARED) = $(SONAME) || ln -sf $(SONAME) build/$(SHARED)
	@cmp -s $(RELEASE)/$(COMMAND) build/$(COMMAND) || { rm -f build/$(COMMAND); cp $(RELEASE)/$(COMMAND) build/$(COMMAND); }

examples: $(EXAMPLES)

build/%: examples-c/%.c $(wildcard examples-c/*.h) include/specopt.h | library
	$(CC) -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude $< -o $@ $(LINK)

build/%: examples-c/%.cpp include/specopt.hpp $(wildcard include/specopt/*.hpp) include/specopt.h | library
	$(CXX) -std=c++17 $(WARNINGS) $(CXXFLAGS) -Iinclude $< -o $@ $(LINK)

demo: build/complete
	build/complete

octave: library
	cd matlab && octave --norc --quiet --no-history --eval "specopt_build('$(abspath $(RELEASE))/libspecopt.a')"

ROOT = $(DESTDIR)$(PREFIX)
fill = sed $(foreach name,VERSION MAJOR SONAME REALNAME SHARED_DIR SYSTEM_LIBS,-e 's|@$(name)@|$($(name))|') \
	packaging/$(1).in >"$(ROOT)/lib/$(2)/$(1)"

# Under sudo there is often no cargo; then what `make` built is installed.
install: $(if $(shell command -v $(CARGO)),library)
	install -d "$(ROOT)/bin" "$(ROOT)/include/specopt" "$(ROOT)/$(SHARED_DIR)" "$(ROOT)/lib/pkgconfig" "$(ROOT)/lib/cmake/specopt" \
		"$(ROOT)/share/doc/specopt"
	install -m 644 include/specopt.h include/specopt.hpp "$(ROOT)/include"
	install -m 644 include/specopt/*.hpp "$(ROOT)/include/specopt"
	install -m 755 $(RELEASE)/$(COMMAND) "$(ROOT)/bin"
	install -m 644 LICENSE "$(ROOT)/share/doc/specopt"
	install -m 644 $(RELEASE)/libspecopt.a $(wildcard $(RELEASE)/libspecopt.dll.a) "$(ROOT)/lib"
	install -m 755 $(RELEASE)/$(SHARED) "$(ROOT)/$(SHARED_DIR)/$(REALNAME)"
	test $(SHARED) = $(SONAME) || { ln -sf $(REALNAME) "$(ROOT)/lib/$(SONAME)" && ln -sf $(SONAME) "$(ROOT)/lib/$(SHARED)"; }
	$(call fill,specopt.pc,pkgconfig)
	$(call fill,specoptConfig.cmake,cmake/specopt)
	$(call fill,specoptConfigVersion.cmake,cmake/specopt)

DIST := specopt-$(VERSION)-$(SYSTEM)-$(MACHINE)
dist:
	rm -rf build/$(DIST)
	$(MAKE) install DESTDIR= PREFIX=build/$(DIST)
	tar -C build -czf build/$(DIST).tar.gz $(DIST)
	rm -rf build/$(DIST)

# With -j these run side by side, so the longest come first.
test: test-python test-rust test-memory test-gateway test-julia test-install test-docs test-mpi test-data

# Both build the MEX gateway, so they take turns.
.PHONY: test-gateway
test-gateway: test-octave
	$(MAKE) -o library test-parity

# The release profile, so that the tests run the library that users get, and it is built once.
test-rust: examples
	$(CARGO) test --release --locked --no-fail-fast

# The readers, on public files that are not in the repository.
PUBLIC_DATA = $(or $(DATA),../shared/data)
test-data:
	@if test -d "$(PUBLIC_DATA)"; \
	then SPECOPT_DATA="$(PUBLIC_DATA)" $(CARGO) test --release --locked --test io public_files -- --ignored; \
	else echo "Public file tests skipped: they need DATA=DIR, with the FilmTrust, MovieLens and Matrix Market files"; fi

# Runs $(3) if the commands $(2) exist. Otherwise says so, and fails if REQUIRE_HOSTS is set.
host = if $(foreach tool,$(2),command -v $(tool) >/dev/null &&) true; then $(3); \
	else echo "$(1) tests skipped: they need $(2)"; test -z "$(REQUIRE_HOSTS)"; fi

# The manual's examples in MATLAB, Julia and Python run with those hosts' tests.
test-docs: examples
	tests/docs/run sh c rust
	@$(call host,C++ example,$(CXX),tests/docs/run cpp)

test-memory:
	@$(call host,Memory,valgrind,$(CARGO) test --release --locked --test c_api leak_nothing -- --ignored)

# Ten million observations. It is too slow for `make test`.
test-large:
	$(CARGO) test --release --locked --test c_api ten_million -- --ignored

test-install: library
	@$(call host,Installation,pkg-config cmake $(CXX) nm readelf,$(MAKE) build/lambdas build/forms build/maps && tests/install/run)

test-octave: examples
	@$(call host,Octave,octave mkoctfile,$(MAKE) -o library octave && tests/octave/run && tests/docs/run matlab)

test-julia: examples
	@$(call host,Julia,julia,julia --startup-file=no --project=julia julia/test/runtests.jl && tests/docs/run julia)

.PHONY: demo-mpi test-mpi
MPICC ?= mpicc
PROCESSES ?= 4
# Lets Open MPI run as root and with more processes than cores, and keeps it to this machine. MPICH ignores these.
MPIRUN ?= env OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1 \
	OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_odls_base_sigkill_timeout=0 \
	OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo mpirun

build/mpi_complete: examples-c/mpi_complete.c $(wildcard examples-c/*.h) include/specopt.h | library
	$(MPICC) -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude $< -o $@ $(LINK)

demo-mpi: build/mpi_complete
	$(MPIRUN) -n $(PROCESSES) build/mpi_complete $(ARGS)

# Debian installs mpicc with mpirun, even where mpi.h is absent.
test-mpi: library
	@if $(MPICC) -E -include mpi.h -x c /dev/null >/dev/null 2>&1 && $(MPIRUN) --version >/dev/null 2>&1; \
	then $(MAKE) -o library build/mpi_complete && MPIRUN="$(MPIRUN)" tests/mpi/run; \
	else echo "MPI tests skipped: they need mpicc, mpi.h and mpirun"; test -z "$(REQUIRE_HOSTS)"; fi

# Runs $(3) if Python has the modules $(2). Otherwise as above.
modules = if python3 -c '$(foreach name,$(2),import $(name);)' 2>/dev/null; then $(3); \
	else echo "$(1) tests skipped: they need python3 with $(2)"; test -z "$(REQUIRE_HOSTS)"; fi

.PHONY: test-python test-fuzz test-outcomes test-wheel test-pip
test-python: examples
	@$(call modules,Python,numpy,REQUIRE_HOSTS=$(REQUIRE_HOSTS) python3 python/tests/run.py)
	@$(call modules,Python example,numpy pandas sklearn,tests/docs/run python)

# Ten minutes for each reader. It needs cargo-fuzz.
test-fuzz:
	tests/fuzz/run

test-outcomes: library
	SPECOPT_PROBLEMS=10000 python3 python/tests/run.py test_outcomes.Population

test-wheel: library
	tests/install/python wheel

test-pip: test-wheel
	tests/install/python source
	tests/install/python git

# The oldest and the newest Python that the package names. It needs micromamba.
test-pythons: examples
	tests/install/python versions

# One list of cases, in C++ and in each host that is there.
.PHONY: test-parity test-pythons docs
test-parity: library
	REQUIRE_HOSTS=$(REQUIRE_HOSTS) tests/parity/run

docs: library
	PYTHONPATH=python python3 docs/site/build.py build/site

.PHONY: test-platforms
test-platforms:
	CARGO="$(CARGO)" tests/platforms/run $(PLATFORMS)

# The last commit, as others would get it: a clone, the crate's package, and a git dependency.
test-release: library
	tests/install/release

header:
	out=$$($(CARGO) check --message-format=json | sed -n 's/.*"SPECOPT_TARGET".*"out_dir":"\([^"]*\)".*/\1/p') && \
	cp "$$out/specopt.h" include/specopt.h
	SPECOPT_REFRESH=1 $(CARGO) test --release --test project the_options_page

build/entry_loss_bench: benches/entry_loss.c $(wildcard examples-c/*.h) include/specopt.h | library
	$(CC) -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude -Iexamples-c $< -o $@ $(LINK)

bench: build/entry_loss_bench build/operator build/paper
	PYTHONPATH=python python3 benches/bench.py $(if $(DATA),--data $(DATA)) $(BENCH)

paper: build/paper
	python3 benches/paper.py $(or $(DATA),$(error set DATA to the folder with anime.mtx and filmtrust.mtx))

clean:
	$(CARGO) clean
	rm -rf build matlab/private/specopt_mex.mex*
