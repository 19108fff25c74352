# Builds and installs the C API and the Musashi drop-in.
#
#     make -C capi install PREFIX=DIR
#
# PROFILE=dev builds faster and runs slower. CARGO_FLAGS=--no-default-features leaves out the JIT.

PREFIX ?= /usr/local
LIBDIR ?= $(abspath $(PREFIX))/lib
INCLUDEDIR ?= $(abspath $(PREFIX))/include
PROFILE ?= release
CARGO ?= cargo
CFLAGS ?= -O2

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' ../Cargo.toml)
# This changes only if a program built against an older header could break.
ABI := 0
# What Rust's standard library needs when it is linked statically.
SYSTEM_LIBS := -lpthread -ldl -lm

TARGET := $(shell $(CARGO) metadata --format-version 1 --no-deps | \
	sed 's/.*"target_directory":"\([^"]*\)".*/\1/')
RUST := $(TARGET)/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))
BUILD := $(RUST)/capi

MUSASHI_OBJECTS := $(patsubst musashi/%.c,$(BUILD)/%.o,$(wildcard musashi/*.c))
MUSASHI_HEADERS := $(wildcard musashi/m68k*.h)
# Where programs have kept Musashi, and so name in their #include lines. CMakeLists.txt has them too.
MUSASHI_FOLDERS := musashi Musashi m68k

.PHONY: all rust install clean

all: $(BUILD)/liblift68k-musashi.a $(BUILD)/liblift68k-musashi.so

# Cargo knows what is out of date.
rust:
	LIFT68K_SONAME=liblift68k.so.$(ABI) $(CARGO) build --lib --profile $(PROFILE) $(CARGO_FLAGS)

$(BUILD)/%.o: musashi/%.c musashi/private.h $(MUSASHI_HEADERS) include/lift68k.h
	@mkdir -p $(BUILD)
	$(CC) -std=c11 -Wall -Wextra -fPIC -Iinclude $(CPPFLAGS) $(CFLAGS) -c $< -o $@

$(BUILD)/liblift68k-musashi.a: $(MUSASHI_OBJECTS)
	$(AR) rcs $@ $^

$(BUILD)/liblift68k-musashi.so: $(MUSASHI_OBJECTS) rust
	$(CC) -shared $(LDFLAGS) -Wl,-soname,liblift68k-musashi.so.$(ABI) -Wl,-rpath,'$$ORIGIN' \
		$(MUSASHI_OBJECTS) $(RUST)/liblift68k_capi.so -o $@

FILL_IN := sed -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@INCLUDEDIR@|$(INCLUDEDIR)|g' -e 's|@VERSION@|$(VERSION)|' \
	-e 's|@SYSTEM_LIBS@|$(SYSTEM_LIBS)|' -e 's|@ABI@|$(ABI)|'

# $(call install-library,NAME,FILE WITHOUT ITS SUFFIX)
define install-library
	install -m 644 $(2).a "$(DESTDIR)$(LIBDIR)/lib$(1).a"
	install -m 755 $(2).so "$(DESTDIR)$(LIBDIR)/lib$(1).so.$(ABI)"
	ln -sf lib$(1).so.$(ABI) "$(DESTDIR)$(LIBDIR)/lib$(1).so"
	$(FILL_IN) $(1).pc.in > "$(DESTDIR)$(LIBDIR)/pkgconfig/$(1).pc"
endef

install: all
	install -d "$(DESTDIR)$(LIBDIR)/pkgconfig" "$(DESTDIR)$(LIBDIR)/cmake/lift68k" \
		$(foreach folder,$(MUSASHI_FOLDERS),"$(DESTDIR)$(INCLUDEDIR)/lift68k-musashi/$(folder)")
	install -m 644 include/lift68k.h "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 $(MUSASHI_HEADERS) "$(DESTDIR)$(INCLUDEDIR)/lift68k-musashi"
	for folder in $(MUSASHI_FOLDERS); do for header in m68k.h m68kcpu.h m68kops.h; do \
		sed -e "s|@FOLDER@|$$folder|" -e "s|@HEADER@|$$header|" musashi/forward.h.in \
			> "$(DESTDIR)$(INCLUDEDIR)/lift68k-musashi/$$folder/$$header" || exit; \
	done; done
	for file in lift68k-config.cmake lift68k-config-version.cmake; do \
		$(FILL_IN) $$file.in > "$(DESTDIR)$(LIBDIR)/cmake/lift68k/$$file" || exit; \
	done
	$(call install-library,lift68k,$(RUST)/liblift68k_capi)
	$(call install-library,lift68k-musashi,$(BUILD)/liblift68k-musashi)

clean:
	rm -rf $(BUILD)
