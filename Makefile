# make            the program and the library, in build/
# make run        install what is missing, and serve the examples
# make test       install what is missing, and run every test
# make bench      measure speed, memory and the bounds; BENCH=name runs one part
# make lint       the linters and type checkers
# make install    to PREFIX (/usr/local), under DESTDIR; LIB_FOLDER (lib) is within PREFIX
# make uninstall  with the same variables
# make dist       a release tarball
# make wheel      the Python client with the program, the library and what they need, in build/
# make deb        a Debian package with the systemd unit, in build/
#
# SANITIZE=address or SANITIZE=thread builds and tests in a folder of its own.

VERSION := $(shell sed -n 's/.*TG_VERSION "\(.*\)"/\1/p' api/version.h)
SONAME := libtangent.so.$(firstword $(subst ., ,$(VERSION)))
PREFIX ?= /usr/local
LIB_FOLDER = lib
LISTEN ?= 127.0.0.1:8080
PYTHON ?= /usr/bin/python3
BUILD ?= build$(if $(SANITIZE),/$(SANITIZE))
JOBS := $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

CFLAGS ?= -O2 -g
sanitize_address := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
sanitize_thread := -fsanitize=thread
WARNINGS := -Wall -Wextra -Wshadow -Wvla -Wno-unused-parameter -Wno-missing-field-initializers -Wno-format-truncation -Wno-unknown-pragmas
COMMON = $(WARNINGS) $(CFLAGS) $(sanitize_$(SANITIZE)) $(if $(SANITIZE),-DTG_SANITIZED) -pthread -fPIC -fvisibility=hidden -fno-math-errno -ffunction-sections -fdata-sections
INCLUDES = -I. -D_GNU_SOURCE $(patsubst -I%,-isystem %,$(shell pkg-config --cflags openblas jansson libcurl libzip expat 2>/dev/null))
LIBRARY_LIBS = $(shell pkg-config --libs lapacke openblas jansson zlib) -lstdc++ -lm
# For data files, which libtangent does not read: the linker leaves that code out of it.
READER_LIBS = $(shell pkg-config --libs libzip expat) -lunistring
SERVER_LIBS = $(shell pkg-config --libs libmicrohttpd sqlite3 libcurl) $(READER_LIBS) $(LIBRARY_LIBS)
# The oldest that have been tried: Debian 11's.
LIBRARY_NEEDS := 'lapacke >= 3.9' 'openblas >= 0.3.13' 'jansson >= 2.13' 'zlib >= 1.2.11'
SERVER_NEEDS := 'libmicrohttpd >= 0.9.72' 'sqlite3 >= 3.34' 'libcurl >= 7.74'
READER_NEEDS := 'libzip >= 1.7' 'expat >= 2.2.10'
LEAST_GCC := 10
LINK = $(CC) $(COMMON) $(LDFLAGS) -Wl,--gc-sections -Wl,--as-needed

sources = $(sort $(shell find $(1) -name '*.c' -o -name '*.cpp'))
objects = $(patsubst %,$(BUILD)/objects/%.o,$(1))
LIBRARY_OBJECTS := $(call objects,$(call sources,core manifolds api))
SERVER_OBJECTS := $(call objects,$(call sources,server) $(BUILD)/embedded.c)
EMBEDDED := $(sort $(wildcard migrations/*.sql)) api/openapi.json api/clients/js/tangentd.js \
	$(sort $(shell find server/dashboard -name '*.html' -o -name '*.css' -o -name '*.js' -o -name '*.svg'))

.PHONY: all run install uninstall dist wheel deb clean compilers library-needs server-needs
.DELETE_ON_ERROR:

all: $(BUILD)/tangentd $(BUILD)/$(SONAME)

require = for need in $(1); do pkg-config --exists "$$need" || { \
	echo "tangentd needs $$need, but pkg-config finds $$(pkg-config --modversion $${need%% *} 2>/dev/null || echo none)." >&2; \
	unmet=1; }; done; [ -z "$$unmet" ]

$(LIBRARY_OBJECTS): | compilers library-needs
$(SERVER_OBJECTS): | compilers library-needs server-needs

library-needs:
	@$(call require,$(LIBRARY_NEEDS) $(READER_NEEDS))

server-needs:
	@$(call require,$(SERVER_NEEDS))

# Clang calls itself GCC 4.
compilers:
	@for compiler in '$(CC)' '$(CXX)'; do \
		found=$$(printf '#ifndef __clang__\n__GNUC__\n#endif\n' | $$compiler -E -P - | tr -dc 0-9); \
		[ "$${found:-$(LEAST_GCC)}" -ge $(LEAST_GCC) ] || \
			{ echo "tangentd needs GCC >= $(LEAST_GCC), but $$compiler is GCC $$found." >&2; exit 1; }; \
	done

$(BUILD)/objects/%.c.o: %.c
	@mkdir -p $(@D)
	@echo "CC $<"
	@$(CC) -std=c11 $(INCLUDES) $(CPPFLAGS) $(COMMON) -ffp-contract=fast -ftree-vectorize -MMD -MP -c $< -o $@

$(BUILD)/objects/%.cpp.o: %.cpp
	@mkdir -p $(@D)
	@echo "CXX $<"
	@$(CXX) -std=c++17 -fno-exceptions $(INCLUDES) $(CPPFLAGS) $(COMMON) -MMD -MP -c $< -o $@

$(BUILD)/embedded.c: $(EMBEDDED) scripts/embed.sh
	@mkdir -p $(@D)
	@sh scripts/embed.sh $(EMBEDDED) > $@

$(BUILD)/tangentd: $(SERVER_OBJECTS) $(LIBRARY_OBJECTS)
	@echo "LINK $@"
	@$(LINK) $^ $(SERVER_LIBS) -o $@

$(BUILD)/$(SONAME): $(LIBRARY_OBJECTS) api/library/exports.map
	@echo "LINK $@"
	@$(LINK) -shared $(if $(SANITIZE),,-Wl,--no-undefined) -Wl,-soname,$(SONAME) -Wl,--version-script=api/library/exports.map $(LIBRARY_OBJECTS) $(LIBRARY_LIBS) -o $@

run:
	@sh scripts/setup.sh build
	@$(MAKE) --no-print-directory $(JOBS) $(BUILD)/tangentd
	@echo "The dashboard will be at http://$(LISTEN)/. Try:"
	@echo "  curl http://$(LISTEN)/evaluate -d '{\"surrogate\": \"sphere\", \"x\": [0.3, -0.5], \"bound\": true}'"
	@exec $(BUILD)/tangentd serve --listen $(LISTEN) --examples

INSTALLED = bin/tangentd include/tangent.h $(addprefix $(LIB_FOLDER)/,$(SONAME) libtangent.so pkgconfig/tangent.pc)

install: all
	install -D -m 755 $(BUILD)/tangentd "$(DESTDIR)$(PREFIX)/bin/tangentd"
	install -D -m 644 api/library/tangent.h "$(DESTDIR)$(PREFIX)/include/tangent.h"
	install -D -m 755 $(BUILD)/$(SONAME) "$(DESTDIR)$(PREFIX)/$(LIB_FOLDER)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(PREFIX)/$(LIB_FOLDER)/libtangent.so"
	sed 's|@PREFIX@|$(PREFIX)|; s|@LIB_FOLDER@|$(LIB_FOLDER)|; s|@VERSION@|$(VERSION)|' api/library/tangent.pc.in | \
		install -D -m 644 /dev/stdin "$(DESTDIR)$(PREFIX)/$(LIB_FOLDER)/pkgconfig/tangent.pc"

uninstall:
	rm -f $(foreach file,$(INSTALLED),"$(DESTDIR)$(PREFIX)/$(file)")

dist:
	@mkdir -p $(BUILD)
	git ls-files -z | tar --null --files-from=- --transform 's,^,tangentd-$(VERSION)/,S' --owner=0 --group=0 -czf $(BUILD)/tangentd-$(VERSION).tar.gz

wheel deb: PACKAGES ?= $(BUILD)
wheel deb:
	@sh scripts/setup.sh build $@
	@$(MAKE) --no-print-directory $(JOBS) all
	@$(build_$@)

build_wheel = $(PYTHON) packages/wheel/assemble.py $(BUILD)/tangentd $(BUILD)/$(SONAME) $(PACKAGES)
build_deb = MAKE='$(MAKE)' sh packages/deb/assemble.sh $(VERSION) $(PACKAGES)

clean:
	rm -rf build

-include tests/tests.mk
-include $(shell find $(BUILD)/objects -name '*.d' 2>/dev/null)
