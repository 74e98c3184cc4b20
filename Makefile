# make demo      builds the library and completes a generated ratings matrix
# make test      runs every test
# make examples  builds examples-c/NAME.c into build/NAME
# make octave    builds the MEX gateway for Octave
# make paper DATA=DIR  regenerates docs/paper from DIR/anime.mtx and DIR/filmtrust.mtx
# make header    refreshes include/specopt.h from src/ffi

CARGO ?= cargo
CFLAGS ?= -O2
WARNINGS := -Wall -Wextra -pedantic -Werror
RELEASE := $(or $(CARGO_TARGET_DIR),target)/release
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
MAJOR := $(firstword $(subst ., ,$(VERSION)))

ifeq ($(shell uname -s),Darwin)
SHARED := libspecopt.dylib
SONAME := libspecopt.$(MAJOR).dylib
HERE := @loader_path
else
SHARED := libspecopt.so
SONAME := libspecopt.so.$(MAJOR)
HERE := $$ORIGIN
endif

EXAMPLES := $(patsubst examples-c/%.c,build/%,$(wildcard examples-c/*.c))

.PHONY: all library examples demo test test-rust test-octave octave header paper clean
all: examples

# Cargo knows what is stale. The copy is replaced, never overwritten, in case a program is running from it.
library:
	$(CARGO) build --release --locked
	@mkdir -p build
	@cmp -s $(RELEASE)/$(SHARED) build/$(SONAME) || { rm -f build/$(SONAME); cp $(RELEASE)/$(SHARED) build/$(SONAME); }
	@ln -sf $(SONAME) build/$(SHARED)

examples: $(EXAMPLES)

build/%: examples-c/%.c $(wildcard examples-c/*.h) include/specopt.h | library
	$(CC) -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude $< -o $@ $(LDFLAGS) -Lbuild -lspecopt -lm -Wl,-rpath,'$(HERE)'

demo: build/complete
	build/complete

# The release profile, so that the tests run the library that users get, and it is built once.
test-rust: examples
	$(CARGO) test --release --locked

test: test-rust test-octave

octave: library
	cd matlab && octave --norc --quiet --no-history --eval "specopt_build('$(abspath $(RELEASE))/libspecopt.a')"

# Says that a host's tests were skipped, or fails if REQUIRE_HOSTS is set.
skip = echo "$(1) tests skipped: $(2) is not installed"; test -z "$(REQUIRE_HOSTS)"

test-octave:
	@if command -v mkoctfile >/dev/null; then $(MAKE) octave && tests/octave/run; else $(call skip,Octave,mkoctfile); fi

paper: build/paper
	python3 benches/paper.py $(or $(DATA),$(error set DATA to the folder with anime.mtx and filmtrust.mtx))

header:
	out=$$($(CARGO) check --message-format=json | sed -n 's/.*"SPECOPT_TARGET".*"out_dir":"\([^"]*\)".*/\1/p') && \
	cp "$$out/specopt.h" include/specopt.h

clean:
	$(CARGO) clean
	rm -rf build
